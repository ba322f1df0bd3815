/** Writes JSON Lines, and JSON as an array with a row on each line. */
import {
  type BytesColumn,
  type FlatColumn,
  isFloat,
  isTime,
  storageOf,
  stringReader,
} from '../../columnar/index.js';
import type { FormatWriter } from '../contract.js';
import { BACKSLASH, QUOTE, SPACE } from '../text/ascii.js';
import { assembleFile, type Framing, warnOfLostCrs } from '../text/assemble.js';
import { encodeLines, holdsNumbers, plainTextReader, type RowWriter } from '../text/encode-lines.js';
import type { CellWriter, TextBuffer } from '../text/text-buffer.js';
import { jsonText } from './json-text.js';

function stringWriter(column: BytesColumn, out: TextBuffer): CellWriter {
  const { bytes, offsets } = column;
  const read = stringReader(column);
  return (row) => {
    const end = offsets[row + 1];
    for (let at = offsets[row]; at < end; at++) {
      const byte = bytes[at];
      if (byte < SPACE || byte === QUOTE || byte === BACKSLASH) return out.text(JSON.stringify(read(row)));
    }
    out.byte(QUOTE);
    out.bytes(bytes, offsets[row], end);
    out.byte(QUOTE);
  };
}

function cellWriter(column: FlatColumn, out: TextBuffer): CellWriter {
  const type = storageOf(column.type);
  if (holdsNumbers(column)) {
    const write = out.numberWriter(column);
    if (!isFloat(type)) return write;
    const { values } = column;
    return (row) => (Number.isFinite(values[row]) ? write(row) : out.ascii(jsonText(values[row])));
  }
  if (type.kind === 'string') return stringWriter(column as BytesColumn, out);
  const read = plainTextReader(column);
  const quoted = isTime(type) || type.kind === 'binary';
  return quoted ? (row) => out.ascii(`"${read(row)}"`) : (row) => out.text(read(row));
}

function rowWriter(names: readonly string[], before: string, after: string): RowWriter {
  const keys = names.map((name, i) => Buffer.from(`${i > 0 ? ',' : ''}${JSON.stringify(name)}:`));
  return (columns, out) => {
    const cells = columns.map((column) => cellWriter(column, out));
    const validities = columns.map((column) => column.validity);
    return (row) => {
      out.ascii(before);
      for (let i = 0; i < cells.length; i++) {
        out.bytes(keys[i], 0, keys[i].length);
        if (validities[i]?.[row] === 0) out.ascii('null');
        else cells[i](row);
      }
      out.ascii(after);
    };
  };
}

function objectWriter(before: string, after: string, framing: Framing): FormatWriter<string[], null> {
  return {
    prepare(schema, _options, warn) {
      warnOfLostCrs(schema, 'JSON', warn);
      return schema.map((field) => field.name);
    },
    encode: (batches, names) => encodeLines(batches, rowWriter(names, before, after)),
    assemble: (chunks, output) => assembleFile(chunks, output, framing),
  };
}

export const jsonWriter = objectWriter(',\n{', '}', { head: () => '[', tail: '\n]\n', separatorBytes: 1 });
export const jsonLinesWriter = objectWriter('{', '}\n', { head: () => '' });
