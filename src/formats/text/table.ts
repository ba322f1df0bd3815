/** Reads rows of delimited text into batches: CSV and its kin, and the text forms of PLY and PCD. */
import { isUtf8 } from 'node:buffer';
import { type Batch, BATCH_ROWS, type DataType, typeName, UINT32 } from '../../columnar/index.js';
import type { InputFile } from '../../storage/index.js';
import type { Warn } from '../contract.js';
import { unguardFormula } from '../csv/quoting.js';
import { APOSTROPHE, BACKSLASH, MINUS, NINE, POINT, SPACE, ZERO } from './ascii.js';
import { ColumnSink } from './column-sink.js';
import { lineEnd, located, shown, TextFault } from './lines.js';
import { type NumberStyle, SCANNED } from './numbers.js';
import { FieldScanner } from './scanner.js';
import { NOT_UTF8, typeAdvice } from './stated-types.js';
import { type ByteRange, type TextSource, windows } from './windows.js';

export interface TextColumn {
  readonly name: string;
  readonly type: DataType;
  /** For a list: the number of fields that it takes, or that a field before them tells. */
  readonly items?: number | 'counted';
}

export interface TextTable {
  readonly source: TextSource;
  readonly delimiter: number;
  readonly style: NumberStyle;
  readonly columns: readonly TextColumn[];
  /** The types come from a sample, not from the file's header, and a value may be missing. */
  readonly inferred?: boolean;
  /** A line with one integer counts the points of a scan, and is no row. */
  readonly countLines?: boolean;
}

/** What people write for a missing number. In a column of text these are text. */
export const NULL_WORDS = /^(null|none|#?n\/a|na)$/i;
export const COUNT_LINE = /^\d+[\s,;]*$/;

/** Whether the line, which begins like a comment, is one. `#ff0000,3` is a row of a table of that shape. */
export function isComment(line: string, delimiter: number, width: number, beginsWithText: boolean): boolean {
  if (delimiter === SPACE) return true;
  const fields = line.replace(/"[^"]*"/g, '').split(String.fromCharCode(delimiter));
  return fields.length !== width || (!beginsWithText && /^(#|\/\/)+ /.test(line));
}

class TableParser {
  private readonly sinks: (ColumnSink | undefined)[];
  private readonly counts = new ColumnSink(UINT32);
  private rowStart = 0;
  private readonly warned = new Set<number>();

  constructor(
    private readonly path: string,
    private readonly table: TextTable,
    private readonly wanted: readonly number[],
    private readonly warn: Warn,
  ) {
    const { columns, style } = table;
    this.sinks = columns.map(({ type }, i) => (wanted.includes(i) ? new ColumnSink(type, style) : undefined));
  }

  /** The scanner's next rows, of which there are none once the window is used up. */
  batch(scanner: FieldScanner): Batch {
    const { window } = scanner;
    let length = 0;
    while (length < BATCH_ROWS && scanner.nextRow()) {
      this.rowStart = scanner.position;
      if (this.skipsLine(scanner)) continue;
      if (this.row(scanner, length)) {
        length++;
      } else if (window.last) {
        this.brokenRow(scanner);
      } else {
        scanner.position = this.rowStart;
        break;
      }
    }
    window.consumed = scanner.position;
    return { length, columns: this.wanted.map((i) => this.sinks[i]!.take(length)) };
  }

  private skipsLine(scanner: FieldScanner): boolean {
    const { delimiter, columns, countLines } = this.table;
    const comment = scanner.atComment();
    if (!comment && !countLines) return false;
    const skips = comment
      ? isComment(scanner.restOfLine(), delimiter, columns.length, columns[0].type.kind === 'string')
      : atCountLine(scanner.bytes, scanner.position) && scanner.restOfLine() !== '';
    if (!skips) scanner.position = this.rowStart;
    return skips;
  }

  /** Returns false if the window ends before the row does. */
  private row(scanner: FieldScanner, row: number): boolean {
    const { sinks } = this;
    const { columns } = this.table;
    for (let column = 0; column < sinks.length; column++) {
      const whole =
        columns[column].items === undefined
          ? this.value(scanner, column, sinks[column], row)
          : this.list(scanner, column, row);
      if (!whole) return false;
    }
    while (!scanner.rowEnded) {
      if (!scanner.field()) return false;
      if (scanner.end > scanner.start) throw this.wrongWidth(scanner);
    }
    return true;
  }

  private list(scanner: FieldScanner, column: number, row: number): boolean {
    let { items } = this.table.columns[column];
    if (typeof items !== 'number') {
      if (!this.value(scanner, column, this.counts, 0)) return false;
      items = SCANNED[0];
    }
    const sink = this.sinks[column];
    const first = sink?.firstItem(row) ?? 0;
    for (let i = 0; i < items; i++)
      if (!this.value(scanner, column, sink?.children[0], first + i)) return false;
    sink?.endList(row, first + items);
    return true;
  }

  private value(scanner: FieldScanner, column: number, sink: ColumnSink | undefined, row: number): boolean {
    if (scanner.rowEnded) {
      if (scanner.window.last && scanner.position === scanner.window.length) return false;
      throw this.wrongWidth(scanner);
    }
    if (!sink) return scanner.field();
    if (scanner.delimiter !== this.table.style.mark) {
      const end = sink.scan(scanner.bytes, scanner.position, row);
      if (end >= 0 && scanner.endField(end)) return true;
    }
    if (!scanner.field()) return false;
    if (!this.store(scanner, column, sink, row)) throw this.misfit(scanner, column, sink);
    return true;
  }

  private store(scanner: FieldScanner, column: number, sink: ColumnSink, row: number): boolean {
    const { bytes, start, end, quoted } = scanner;
    const { inferred, columns } = this.table;
    const isText = sink.kind === 'string' || sink.kind === 'binary';
    const missing =
      start === end ? !(quoted && isText) : bytes[start] === BACKSLASH && !quoted && scanner.text() === '\\N';
    if (missing) {
      sink.setNull(row);
      return inferred === true;
    }
    if (isText && (scanner.escaped || bytes[start] === APOSTROPHE) && isUtf8(bytes.subarray(start, end))) {
      const text = Buffer.from(unguardFormula(scanner.text()));
      return sink.set(text, 0, text.length, row);
    }
    if (sink.set(bytes, start, end, row)) return true;
    if (!inferred || !NULL_WORDS.test(scanner.text())) return false;
    if (!this.warned.has(column)) {
      this.warn(`${this.path}: ${shown(scanner.text())} in column ${columns[column].name} is read as null.`);
    }
    this.warned.add(column);
    sink.setNull(row);
    return true;
  }

  private misfit(scanner: FieldScanner, column: number, sink: ColumnSink): TextFault {
    const { name } = this.table.columns[column];
    const offset = scanner.window.base + scanner.start;
    if (sink.kind === 'string') return new TextFault('TEXT_ENCODING', NOT_UTF8, offset);
    const text = scanner.text();
    const advice = this.table.inferred ? ` ${typeAdvice(name, text)}` : '';
    const message = `column ${name} has the type ${typeName(sink.type)}, which cannot hold ${shown(text)}.${advice}`;
    return new TextFault('VALUE_TYPE', message, offset);
  }

  private wrongWidth(scanner: FieldScanner, code = 'ROW_WIDTH', advice = ''): TextFault {
    const { columns } = this.table;
    const line = scanner.bytes.toString('utf8', this.rowStart, lineEnd(scanner.bytes, this.rowStart));
    const names = shown(columns.map((column) => column.name).join(', '));
    const message = `the row ${shown(line)} does not have one value for each of the ${columns.length} columns, ${names}.`;
    return new TextFault(code, message + advice, scanner.window.base + this.rowStart);
  }

  /** A row that lacks values or a closing quote where the text ends. */
  private brokenRow(scanner: FieldScanner): void {
    const { window } = scanner;
    const oneLine = lineEnd(scanner.bytes, this.rowStart) === window.length;
    if (!oneLine && !window.cut) {
      const message =
        'a quote is opened and not closed at the end of a field. If quoted text here spans lines, pass --multi-line or { multiLine: true }.';
      throw new TextFault('OPEN_QUOTE', message, window.base + scanner.position);
    }
    if (!this.table.source.allowTruncated) {
      const advice =
        ' If the file is cut off, pass --allow-truncated or { allowTruncated: true } to read the rows before it.';
      throw this.wrongWidth(scanner, 'FILE_TRUNCATED', advice);
    }
    this.warn(`${this.path}: the last row is cut off, and is left out.`);
    scanner.position = scanner.limit;
  }
}

/** `COUNT_LINE`, without making a string of the lines that it plainly does not match. */
export function atCountLine(bytes: Buffer, start: number): boolean {
  let at = start;
  while (bytes[at] >= ZERO && bytes[at] <= NINE) at++;
  if (bytes[at] === POINT || at === start) return false;
  while (bytes[at] === SPACE) at++;
  if (bytes[at] === MINUS || (bytes[at] >= ZERO && bytes[at] <= NINE)) return false;
  return COUNT_LINE.test(bytes.toString('latin1', start, lineEnd(bytes, at)));
}

/** The rows in `range`, which begins and ends between rows. `wanted` are positions in `table.columns`. */
export async function* readTable(
  file: InputFile,
  table: TextTable,
  range: ByteRange,
  wanted: readonly number[],
  warn: Warn,
): AsyncIterable<Batch> {
  const parser = new TableParser(file.path, table, wanted, warn);
  try {
    for await (const window of windows(file, table.source, range)) {
      const scanner = new FieldScanner(window, table.delimiter);
      for (let batch = parser.batch(scanner); batch.length > 0; batch = parser.batch(scanner)) yield batch;
      if (window.cut) warn(`${file.path}: the gzip stream is cut off. The whole rows before that are read.`);
    }
  } catch (error) {
    throw await located(file, table.source, error);
  }
}
