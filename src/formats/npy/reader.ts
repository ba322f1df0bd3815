/** Reads a NumPy array as rows: a structured one by its fields, and a plain one by its last axis. */
import { FormatError } from '../../errors.js';
import type { FormatReader } from '../contract.js';
import { checkCount, type Inspection, warnOfSurplus } from '../records/counts.js';
import { fieldType, readRecords, type RecordLayout, recordSlices, type RowRange } from '../records/decode.js';
import { namesFor, XYZ } from '../records/names.js';
import { badArray, type NpyHeader, product, readNpyHeader } from './header.js';

const MOST_COLUMNS = 4096;

interface Table {
  readonly rows: number;
  readonly width: number;
  /** Each column's values lie together. */
  readonly planar: boolean;
}

/** How a plain array makes a table. The `columns` option may say that points run along the other axis. */
function tableOf({ file, options: { columns } }: Inspection, { shape, fortranOrder }: NpyHeader): Table {
  const size = product(shape);
  if (shape.length < 2) {
    const width = columns?.length && size % columns.length === 0 ? columns.length : 1;
    return { rows: size / width, width, planar: false };
  }
  const width = shape.at(-1)!;
  if (shape.length === 2 && columns?.length === shape[0] && shape[0] !== width) {
    return { rows: width, width: shape[0], planar: !fortranOrder };
  }
  if (width === 0) throw badArray(file, 'the array has no columns.');
  if (
    !columns &&
    (width > MOST_COLUMNS || (shape.length === 2 && shape[0] >= 2 && shape[0] <= 8 && width > 16))
  ) {
    throw new FormatError(
      'AMBIGUOUS_STRIDE',
      `${file.path}: an array of shape (${shape.join(', ')}) may have its points along either axis. Name a point's values with --columns or { columns }.`,
      { path: file.path, shape },
    );
  }
  return { rows: size / width, width, planar: fortranOrder };
}

export const npyReader: FormatReader<RecordLayout, RowRange> = {
  async inspect(file, options, warn) {
    const inspection = { file, options, warn };
    const header = await readNpyHeader(file);
    const { shape, itemBytes, littleEndian, dataStart: start } = header;
    const structured = header.fields[0].name !== '';
    if (header.fortranOrder && shape.length > (structured ? 1 : 2)) {
      throw badArray(
        file,
        `an array of ${shape.length} axes in Fortran order cannot be read. Save numpy.ascontiguousarray of it.`,
      );
    }
    const { rows, width, planar } = structured
      ? { rows: product(shape), width: 1, planar: false }
      : tableOf(inspection, header);
    const fields = structured
      ? header.fields
      : namesFor(inspection, width, width >= 3 ? XYZ : []).map((name, i) => ({
          name,
          kind: header.fields[0].kind,
          offset: i * itemBytes,
        }));
    const stride = width * itemBytes;
    const items = Math.floor((file.size - start) / itemBytes);
    const found = Math.min(
      rows,
      Math.max(0, planar ? items - (width - 1) * rows : Math.floor(items / width)),
    );
    checkCount(inspection, rows, found);
    await warnOfSurplus(inspection, start + rows * stride, stride);
    return {
      schema: fields.map((field) => ({ name: field.name, type: fieldType(field) })),
      layout: { start, stride, littleEndian, fields, planeRows: planar ? rows : undefined },
      slices: recordSlices(found, stride),
      details: { shape: shape.join(' × ') },
    };
  },
  read: readRecords,
};
