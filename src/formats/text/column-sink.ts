/** Collects a column from text. Rows are set in order; setting the last one again replaces it. */
import { isUtf8 } from 'node:buffer';
import {
  arrayTypeOf,
  bytesColumn,
  type DataType,
  fixedColumn,
  type FlatColumn,
  grown,
  isInteger,
  listColumn,
  type NumberArray,
  parseDate,
  parseTimestamp,
  storageOf,
  structColumn,
  typesOf,
  wordsOf,
  Workspace,
} from '../../columnar/index.js';
import {
  breakFloat32Tie,
  isFloat32Tie,
  type NumberStyle,
  PLAIN_NUMBERS,
  scanDecimal,
  scanInteger,
  SCANNED,
  specialFloat,
  tidyNumber,
} from './numbers.js';

// One class serves every type, so that the loops that call it see one shape.
const FLOAT64 = 0;
const FLOAT32 = 1;
const SHORT_INTEGER = 2;
const LONG_INTEGER = 3;
const OTHER = 4;

export class ColumnSink {
  readonly kind: ReturnType<typeof storageOf>['kind'];
  /** A list's items, or a struct's fields. */
  readonly children: readonly ColumnSink[];
  private readonly mode: number = OTHER;
  /** An integer type's range, end excluded. For 64 bits, that of the high word. */
  private readonly least: number = 0;
  private readonly beyond: number = 0;
  private capacity = 0;
  private numbers = new Float64Array(0);
  /** The same memory as `numbers`, for the types of 64 bits. */
  private words: Int32Array = new Int32Array(0);
  private offsets = new Int32Array(1);
  private bytes = new Uint8Array(0);
  private nulls = new Uint8Array(0);
  private readonly workspace = new Workspace();

  constructor(
    readonly type: DataType,
    private readonly style: NumberStyle = PLAIN_NUMBERS,
  ) {
    const storage = storageOf(type);
    this.kind = storage.kind;
    const nested = storage.kind === 'struct' ? typesOf(storage.fields) : [];
    this.children = (storage.kind === 'list' ? [storage.element] : nested).map(
      (child) => new ColumnSink(child),
    );
    if (storage.kind === 'float64') this.mode = FLOAT64;
    if (storage.kind === 'float32') this.mode = FLOAT32;
    if (isInteger(storage)) {
      const bits = 8 * arrayTypeOf(storage).BYTES_PER_ELEMENT;
      const span = 2 ** Math.min(bits, 32);
      this.mode = bits === 64 ? LONG_INTEGER : SHORT_INTEGER;
      this.least = storage.kind.startsWith('u') ? 0 : -span / 2;
      this.beyond = this.least + span;
    }
  }

  private reserve(row: number): void {
    this.capacity = Math.max(64, 2 * row);
    this.nulls = grown(this.nulls, this.capacity);
    if (this.kind === 'list' || this.kind === 'string' || this.kind === 'binary') {
      this.offsets = grown(this.offsets, this.capacity + 1);
    } else if (this.kind !== 'struct') {
      this.numbers = grown(this.numbers, this.capacity);
      this.words = wordsOf(this.numbers);
    }
  }

  /** Takes the plain number at `start`. Returns where it ends, or -1 if there is none that the type holds. */
  scan(bytes: Buffer, start: number, row: number): number {
    const { mode } = this;
    if (mode === OTHER) return -1;
    if (row >= this.capacity) this.reserve(row);
    if (mode <= FLOAT32) {
      const end = scanDecimal(bytes, start, this.style.mark);
      let value = SCANNED[0];
      if (mode === FLOAT32 && end >= 0) {
        const rounded = Math.fround(value);
        if (Math.abs(rounded) === Infinity) return -1;
        if (isFloat32Tie(value, rounded))
          value = breakFloat32Tie(bytes.toString('latin1', start, end), value);
      }
      this.numbers[row] = value;
      return Math.abs(value) === Infinity ? -1 : end;
    }
    const end = scanInteger(bytes, start, this.style.mark);
    const measure = SCANNED[mode === LONG_INTEGER ? 2 : 0];
    if (!(measure >= this.least && measure < this.beyond)) return -1;
    if (mode === LONG_INTEGER) {
      this.words[2 * row] = SCANNED[1];
      this.words[2 * row + 1] = measure;
    } else {
      this.numbers[row] = measure;
    }
    return end;
  }

  /** Takes a whole value in any spelling. Returns whether the type holds it. */
  set(bytes: Buffer, start: number, end: number, row: number): boolean {
    if (row >= this.capacity) this.reserve(row);
    if (this.kind === 'string')
      return this.copy(bytes, start, end, row) || isUtf8(bytes.subarray(start, end));
    if (this.scan(bytes, start, row) === end) return true;
    const text = bytes.toString('utf8', start, end).trim();
    switch (this.kind) {
      case 'boolean':
        this.numbers[row] = Number(/^(true|1)$/i.test(text));
        return /^(true|false|1|0)$/i.test(text);
      case 'date':
        return !Number.isNaN((this.numbers[row] = parseDate(text) ?? NaN));
      case 'timestamp': {
        const ns = parseTimestamp(text);
        if (ns === undefined) return false;
        this.words[2 * row] = Number(BigInt.asIntN(32, ns));
        this.words[2 * row + 1] = Number(ns >> 32n);
        return true;
      }
      case 'binary': {
        const decoded = Buffer.from(text, 'base64');
        this.copy(decoded, 0, decoded.length, row);
        return decoded.toString('base64') === text;
      }
      default:
        return this.mode !== OTHER && this.setUntidyNumber(text, row);
    }
  }

  private setUntidyNumber(text: string, row: number): boolean {
    const special = specialFloat(text);
    if (special !== undefined) {
      this.numbers[row] = special;
      return this.mode <= FLOAT32;
    }
    const tidy = tidyNumber(text, this.style);
    const end = tidy.length - 1;
    if (this.scan(tidy, 0, row) === end) return true;
    // What is left is an integer with an exponent, such as 1.2e3.
    if (scanDecimal(tidy, 0, this.style.mark) !== end || !Number.isSafeInteger(SCANNED[0])) return false;
    return /e/i.test(text) && this.scan(Buffer.from(`${SCANNED[0]}\n`), 0, row) >= 0;
  }

  /** Returns whether the bytes are ASCII. */
  private copy(from: Uint8Array, start: number, end: number, row: number): boolean {
    let at = this.offsets[row];
    const to = (this.bytes = grown(this.bytes, at + end - start));
    let bits = 0;
    for (let i = start; i < end; i++) bits |= to[at++] = from[i];
    this.offsets[row + 1] = at;
    return bits < 0x80;
  }

  /** For a type of at most 32 bits or a float64, from a value that it is known to hold. */
  setNumber(value: number, row: number): void {
    if (row >= this.capacity) this.reserve(row);
    this.numbers[row] = value;
  }

  setNull(row: number): void {
    if (row >= this.capacity) this.reserve(row);
    this.nulls[row] = 1;
    if (this.kind === 'struct') for (const child of this.children) child.setNull(row);
    else if (this.offsets.length > 1) this.offsets[row + 1] = this.offsets[row];
  }

  /** The row of `children[0]` that takes the first item of this list's `row`. */
  firstItem(row: number): number {
    if (row >= this.capacity) this.reserve(row);
    return this.offsets[row];
  }

  endList(row: number, endItem: number): void {
    this.offsets[row + 1] = endItem;
  }

  /** The first `length` rows, borrowed until the next row is set. The sink starts again at row 0. */
  take(length: number): FlatColumn {
    const { type, workspace, nulls } = this;
    if (length > this.capacity) this.reserve(length);
    workspace.reset();
    let validity: Uint8Array | null = null;
    if (nulls.includes(1)) {
      validity = workspace.take(Uint8Array, length);
      for (let row = 0; row < length; row++) validity[row] = 1 - nulls[row];
      nulls.fill(0);
    }
    if (this.kind === 'struct') {
      return structColumn(
        type,
        length,
        this.children.map((child) => child.take(length)),
        validity,
      );
    }
    const offsets = this.offsets.subarray(0, length + 1);
    if (this.kind === 'list')
      return listColumn(type, offsets, this.children[0].take(offsets[length]), validity);
    if (this.kind === 'string' || this.kind === 'binary')
      return bytesColumn(type, offsets, this.bytes, validity);
    const Type = arrayTypeOf(type);
    if (Type.BYTES_PER_ELEMENT === 8)
      return fixedColumn(type, new Type(this.numbers.buffer, 0, length), validity);
    const values = workspace.take(Type, length) as NumberArray;
    values.set(this.numbers.subarray(0, length));
    return fixedColumn(type, values, validity);
  }
}
