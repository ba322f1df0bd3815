import {
  arrayTypeOf,
  dataViewOf,
  type FixedColumn,
  fixedColumn,
  grown,
  type NumberArray,
  type Workspace,
} from '../../columnar/index.js';
import { decodeField } from '../records/decode.js';
import type { ScanField } from './scans.js';

/** Lets a value at the end be read in whole words. */
const SLACK_BYTES = 12;

/** The bits of one field that have arrived and are not yet decoded. Integers are packed lowest bit first. */
export class FieldStream {
  private bytes = new Uint8Array(SLACK_BYTES);
  private length = 0;

  constructor(
    private readonly field: ScanField,
    /** The bit at which the next value begins, which may not have arrived. */
    private position: number,
  ) {}

  /** The number of whole values at hand. */
  get available(): number {
    return this.field.bits === 0 ? Infinity : Math.floor((8 * this.length - this.position) / this.field.bits);
  }

  append(piece: Uint8Array): void {
    const used = Math.min(this.length, Math.floor(this.position / 8));
    if (used > 0) this.bytes.copyWithin(0, used, this.length);
    this.length -= used;
    this.position -= 8 * used;
    this.bytes = grown(this.bytes, this.length + piece.length + SLACK_BYTES);
    this.bytes.set(piece, this.length);
    this.length += piece.length;
  }

  take(count: number, workspace: Workspace): FixedColumn {
    const { bits, minimum, scaling } = this.field;
    const kind = this.field.kind!;
    const bytes = this.bytes.subarray(Math.floor(this.position / 8));
    const first = this.position % 8;
    this.position += count * bits;
    if (minimum === undefined) {
      return decodeField(
        bytes,
        { kind, offset: 0 },
        { stride: bits / 8, littleEndian: true },
        count,
        workspace,
      ) as FixedColumn;
    }
    const view = dataViewOf(bytes);
    const values = workspace.take(arrayTypeOf({ kind }), count);
    const numbers = kind === 'float64' ? (values as Float64Array) : workspace.take(Float64Array, count);
    if (bits <= 32 && kind !== 'int64') {
      const [least, mask] = [Number(minimum), (2 ** bits - 1) | 0];
      for (let i = 0, bit = first; i < count; i++, bit += bits) {
        const at = bit >>> 3;
        const shift = bit & 7;
        const word = (view.getInt32(at, true) >>> shift) | ((bytes[at + 4] << 1) << (31 - shift));
        numbers[i] = least + ((word & mask) >>> 0);
      }
    } else {
      for (let i = 0, bit = first; i < count; i++, bit += bits) {
        const word = view.getBigUint64(bit >>> 3, true) | (BigInt(bytes[(bit >>> 3) + 8]) << 64n);
        const value = minimum + BigInt.asUintN(bits, word >> BigInt(bit & 7));
        if (kind === 'int64') values[i] = value;
        else numbers[i] = Number(value);
      }
    }
    if (scaling) for (let i = 0; i < count; i++) numbers[i] = numbers[i] * scaling.scale + scaling.offset;
    else if (kind !== 'int64') (values as NumberArray).set(numbers);
    return fixedColumn({ kind }, values);
  }
}
