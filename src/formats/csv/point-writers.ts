/** Writes XYZ and PTS: a point on each line, as numbers with spaces between, x, y and z first. */
import type { Batch, Schema } from '../../columnar/index.js';
import { FormatError } from '../../errors.js';
import type { Chunk, FormatWriter, Warn } from '../contract.js';
import { itemsOf, numberRows, storedBatches, type StoredColumns, storedColumns } from '../records/encode.js';
import { COLOUR, XYZ } from '../records/names.js';
import { SPACE } from '../text/ascii.js';
import { assembleFile, warnOfLostCrs } from '../text/assemble.js';
import { encodeLines, type RowWriter } from '../text/encode-lines.js';
import { countPadding } from '../text/header.js';

function pointColumns(schema: Schema, format: string, warn: Warn): StoredColumns {
  const { columns } = storedColumns(schema, { format, lists: false, longIntegers: true }, warn);
  const axes = XYZ.flatMap((axis) => columns.find(({ name }) => name === axis) ?? []);
  if (axes.length < 3)
    throw new FormatError('NO_COLUMNS', `${format} holds points, and needs the numeric columns x, y and z.`);
  warnOfLostCrs(schema, format, warn);
  return { format, columns: [...axes, ...columns.filter((column) => !axes.includes(column))] };
}

const encodePoints = (
  batches: AsyncIterable<Batch>,
  stored: StoredColumns,
  rows = numberRows(false),
): AsyncIterable<Chunk<null>> => encodeLines(storedBatches(batches, stored), rows);

export const xyzWriter: FormatWriter<StoredColumns & { header: boolean }, null> = {
  prepare: (schema, { header = true }, warn) => ({ ...pointColumns(schema, 'XYZ', warn), header }),
  encode: (batches, settings) => encodePoints(batches, settings),
  assemble(chunks, output, { header, columns }) {
    return assembleFile(chunks, output, {
      head: () => (header ? `${columns.map(({ name }) => name).join(' ')}\n` : ''),
    });
  },
};

/** Readers know a colour only as the fifth to seventh number, so one without an intensity gets 0 for that. */
const rowsWithoutIntensity: RowWriter = (columns, out) => {
  const position = columns.slice(0, 3).map((column) => out.numberWriter(itemsOf(column)));
  const colour = numberRows(false)(columns.slice(3), out);
  return (row) => {
    for (const write of position) {
      write(row);
      out.byte(SPACE);
    }
    out.ascii('0 ');
    colour(row);
  };
};

export const ptsWriter: FormatWriter<StoredColumns, null> = {
  prepare(schema, _options, warn) {
    const { format, columns: all } = pointColumns(schema, 'PTS', warn);
    const named = (names: string[]): typeof all =>
      names.flatMap((wanted) => all.find(({ name }) => name.toLowerCase() === wanted) ?? []);
    const colour = named(COLOUR);
    const columns = [...all.slice(0, 3), ...named(['intensity']), ...(colour.length === 3 ? colour : [])];
    const lost = all.filter((column) => !columns.includes(column)).map(({ name }) => name);
    if (lost.length > 0)
      warn(
        `PTS holds only a position, an intensity and a colour, so these are not written: ${lost.join(', ')}.`,
      );
    if (columns.length === 6) warn('PTS needs an intensity before a colour, so it is written as 0.');
    return { format, columns };
  },
  encode: (batches, stored) =>
    encodePoints(batches, stored, stored.columns.length === 6 ? rowsWithoutIntensity : undefined),
  assemble: (chunks, output) =>
    assembleFile(chunks, output, { head: (rows) => `${rows}${countPadding(rows)}\n` }),
};
