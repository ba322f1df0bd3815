/** Reads the Point Cloud Library's PCD. A field of several values becomes a list. */
import { type Batch, type FixedColumn, fixedColumn, UINT32 } from '../../columnar/index.js';
import type { InputFile } from '../../storage/index.js';
import type { FileSummary, FormatReader, Warn } from '../contract.js';
import { withCrs } from '../crs/crs.js';
import { checkCount, type Inspection, storedRecords, warnOfSurplus } from '../records/counts.js';
import {
  fieldBytes,
  fieldType,
  readRecords,
  type RecordField,
  type RecordLayout,
  recordSlices,
  type RowRange,
} from '../records/decode.js';
import { SPACE } from '../text/ascii.js';
import { isCutOff, LineSlicer } from '../text/line-slicer.js';
import { forEachLine } from '../text/lines.js';
import { PLAIN_NUMBERS } from '../text/numbers.js';
import { readTable, type TextTable } from '../text/table.js';
import { type ByteRange, type TextSource, textSource } from '../text/windows.js';
import { type CompressedLayout, inspectCompressed, readCompressed } from './compressed.js';
import { PCD_STORAGE, type PcdField, type PcdHeader, readPcdHeader } from './header.js';

type PcdLayout =
  | ({ readonly storage: 'text' } & TextTable)
  | ({ readonly storage: 'binary' } & RecordLayout)
  | ({ readonly storage: 'compressed' } & CompressedLayout);

type PcdPart = ByteRange | RowRange;
type Body = Pick<FileSummary<PcdLayout, PcdPart>, 'layout' | 'slices'>;

const isData = ({ name }: { name: string }): boolean => name !== '_';

/** PCL packs a colour into the bits of a float. As a number that means nothing, and may be NaN. */
const isPackedColour = (name: string, kind: string): boolean => kind === 'float32' && /^rgba?$/i.test(name);

function valuesOf({ name, kind, count }: PcdField): Omit<RecordField, 'offset'> {
  return count > 1 ? { kind, items: count } : { kind: isPackedColour(name, kind) ? 'uint32' : kind };
}

function recordLayout(fields: readonly PcdField[], start: number): RecordLayout {
  let stride = 0;
  const stored = fields.flatMap((field) => {
    const offset = stride;
    stride += fieldBytes(valuesOf(field));
    return isData(field) ? { ...valuesOf(field), offset } : [];
  });
  return { start, stride, littleEndian: true, fields: stored };
}

async function textBody(
  inspection: Inspection,
  source: TextSource,
  { fields, points, dataStart }: PcdHeader,
): Promise<Body> {
  const slicer = new LineSlicer(source);
  const width = fields.reduce((sum, { count }) => sum + count, 0);
  await forEachLine(inspection.file, source, dataStart, (window, start, end) => {
    if (!isCutOff(window, start, end, width)) slicer.add(window, start, end);
  });
  checkCount(inspection, points, slicer.rows);
  const columns = fields.map((field) => {
    const { items } = valuesOf(field);
    return { name: field.name, type: fieldType({ kind: field.kind, items }), items };
  });
  return {
    layout: { storage: 'text', source, delimiter: SPACE, style: PLAIN_NUMBERS, columns },
    slices: slicer.slices(),
  };
}

async function binaryBody(
  inspection: Inspection,
  { fields, points, dataStart, storage }: PcdHeader,
): Promise<Body> {
  const padded = recordLayout(fields, dataStart);
  if (storage === PCD_STORAGE.compressed) {
    // PCL leaves padding out of the stream, and other writers keep it.
    const { layout, rows } = await inspectCompressed(
      inspection,
      [recordLayout(fields.filter(isData), dataStart), padded],
      points,
    );
    return {
      layout: { storage: 'compressed', ...layout },
      slices: [{ part: { first: 0, rows }, rows, bytes: inspection.file.size }],
    };
  }
  const { stride } = padded;
  const rows = storedRecords(inspection, points, dataStart, stride);
  await warnOfSurplus(inspection, dataStart + rows * stride, stride);
  return { layout: { storage: 'binary', ...padded }, slices: recordSlices(rows, stride) };
}

async function* readText(
  file: InputFile,
  table: TextTable,
  range: ByteRange,
  wanted: readonly number[],
  warn: Warn,
): AsyncIterable<Batch> {
  const positions = table.columns.flatMap((column, i) => (isData(column) ? i : []));
  const fields = wanted.map((i) => positions[i]);
  for await (const { length, columns } of readTable(file, table, range, fields, warn)) {
    const read = columns.map((column, i) => {
      if (!isPackedColour(table.columns[fields[i]].name, column.type.kind)) return column;
      const { buffer, byteOffset } = (column as FixedColumn).values;
      return fixedColumn(UINT32, new Uint32Array(buffer, byteOffset, length));
    });
    yield { length, columns: read };
  }
}

export const pcdReader: FormatReader<PcdLayout, PcdPart> = {
  async inspect(file, options, warn) {
    const inspection = { file, options, warn };
    const source = await textSource(file, options);
    const header = await readPcdHeader(file, source);
    const body = await (header.storage === PCD_STORAGE.text
      ? textBody(inspection, source, header)
      : binaryBody(inspection, header));
    const fields = header.fields
      .filter(isData)
      .map((field) => ({ name: field.name, type: fieldType(valuesOf(field)) }));
    return { schema: withCrs(fields, header.crs), ...body, details: header.details };
  },

  read(file, { layout, part, columns, warn }) {
    switch (layout.storage) {
      case 'text':
        return readText(file, layout, part as ByteRange, columns, warn);
      case 'binary':
        return readRecords(file, { layout, part: part as RowRange, columns });
      case 'compressed':
        return readCompressed(file, layout, (part as RowRange).rows, columns);
    }
  },
};
