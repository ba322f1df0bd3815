/** Writes CSV and TSV. */
import { type BytesColumn, type FlatColumn, storageOf, stringReader } from '../../columnar/index.js';
import type { FormatWriter } from '../contract.js';
import { COMMA, LF, SPACE, TAB } from '../text/ascii.js';
import { assembleFile, warnOfLostCrs } from '../text/assemble.js';
import { encodeLines, holdsNumbers, plainTextReader, type RowWriter } from '../text/encode-lines.js';
import type { CellWriter, TextBuffer } from '../text/text-buffer.js';
import { BARE_NAME, guardFormula } from './quoting.js';

/** Text that goes without quotes: no reader takes it for a number, a comment or several fields. */
const BARE = /^[\p{L}_][^\s,;|"]*$/u;
const KEYWORD = /^(true|false|nan|inf|infinity|null|none|n\/?a)$/i;
const LONGEST_KEYWORD = 8;

const quoted = (text: string): string => `"${text.replaceAll('"', '""')}"`;
const cellText = (text: string): string =>
  BARE.test(text) && !KEYWORD.test(text) ? text : quoted(guardFormula(text));

/** 2 for the ASCII bytes that may begin bare text, and 1 for those that may only follow. */
const BARE_BYTES = Uint8Array.from({ length: 256 }, (_, byte) => {
  const character = String.fromCharCode(byte);
  return byte <= SPACE || byte > 126 ? 0 : Number(BARE.test(character)) + Number(BARE.test(`a${character}`));
});
const KEYWORD_INITIALS = new Set(Buffer.from('tfniTFNI'));

function stringWriter(column: BytesColumn, out: TextBuffer): CellWriter {
  const { bytes, offsets } = column;
  const read = stringReader(column);
  return (row) => {
    const start = offsets[row];
    const end = offsets[row + 1];
    let bare = end > start && BARE_BYTES[bytes[start]] === 2;
    if (bare && end - start <= LONGEST_KEYWORD) bare = !KEYWORD_INITIALS.has(bytes[start]);
    for (let at = start + 1; bare && at < end; at++) bare = BARE_BYTES[bytes[at]] > 0;
    if (bare) out.bytes(bytes, start, end);
    else out.text(cellText(read(row)));
  };
}

function cellWriter(column: FlatColumn, out: TextBuffer): CellWriter {
  if (holdsNumbers(column)) return out.numberWriter(column);
  if (storageOf(column.type).kind === 'string') return stringWriter(column as BytesColumn, out);
  const read = plainTextReader(column);
  return column.layout === 'fixed' ? (row) => out.ascii(read(row)) : (row) => out.text(cellText(read(row)));
}

function rowWriter(delimiter: number): RowWriter {
  return (columns, out) => {
    const cells = columns.map((column) => cellWriter(column, out));
    const validities = columns.map((column) => column.validity);
    // Readers skip a line with nothing on it, so a row of nulls spells one out.
    const typed = columns.findIndex((column) => column.layout === 'fixed' && column.type.kind !== 'null');
    const nulls = columns.map((_, i) => (i === typed ? '""' : typed < 0 && i === 0 ? '\\N' : ''));
    const nullRow = `${nulls.join(String.fromCharCode(delimiter))}\n`;
    const nullable = !validities.includes(null);
    return (row) => {
      if (nullable && validities.every((validity) => !validity![row])) return out.ascii(nullRow);
      for (let i = 0; i < cells.length; i++) {
        if (i > 0) out.byte(delimiter);
        if (validities[i]?.[row] !== 0) cells[i](row);
      }
      out.byte(LF);
    };
  };
}

function delimitedWriter(format: string, delimiter: number): FormatWriter<string, null> {
  return {
    prepare(schema, options, warn) {
      warnOfLostCrs(schema, format, warn);
      if (options.header === false) return '';
      const names = schema.map(({ name }) => (BARE_NAME.test(name) ? name : quoted(guardFormula(name))));
      return `${names.join(String.fromCharCode(delimiter))}\n`;
    },
    encode: (batches) => encodeLines(batches, rowWriter(delimiter)),
    assemble: (chunks, output, header) => assembleFile(chunks, output, { head: () => header }),
  };
}

export const csvWriter = delimitedWriter('CSV', COMMA);
export const tsvWriter = delimitedWriter('TSV', TAB);
