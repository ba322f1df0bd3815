/** Reads CSV, TSV and XYZ. The contents tell them apart better than their extensions do. */
import { FormatError } from '../../errors.js';
import type { FormatReader } from '../contract.js';
import { XYZ } from '../records/names.js';
import { COMMA, TAB } from '../text/ascii.js';
import { evenSlices, mayCut, rowRange } from '../text/sampling.js';
import { readTable } from '../text/table.js';
import type { ByteRange } from '../text/windows.js';
import { type DescribedTable, describeTable } from './describe.js';
import { findRowStart } from './row-start.js';

export const csvReader: FormatReader<DescribedTable, ByteRange> = {
  async inspect(file, options, warn) {
    const format = (options.format ?? /\.(\w+)(\.gz)?$/i.exec(file.path)?.[1])?.toLowerCase();
    function pointNames(): string[] {
      if (format !== 'xyz') {
        warn(
          `${file.path}: there is no header, so the first three columns are taken as x, y and z. Name them with --columns or { columns }.`,
        );
      }
      return XYZ;
    }
    const layout = await describeTable(
      { file, options, warn },
      { delimiter: format === 'tsv' ? TAB : COMMA, pointNames },
    );
    const { source, start, columns: schema } = layout;
    if (schema.length === 0) warn(`${file.path}: the file has no rows and no header.`);
    return {
      schema,
      layout,
      slices: schema.length === 0 ? [] : evenSlices(file, source, start, mayCut(source, options)),
      details: {
        delimiter: JSON.stringify(String.fromCharCode(layout.delimiter)),
        encoding: source.encoding ?? 'utf-8',
      },
    };
  },

  async *read(file, { layout, part, columns, warn }) {
    const range = await rowRange(part, layout.start, (offset) =>
      findRowStart(file, layout.delimiter, offset),
    );
    if (range.start > range.end) {
      const message = `${file.path}: the rows near byte ${part.start} cannot be told apart. Pass --multi-line or { multiLine: true }.`;
      throw new FormatError('OPEN_QUOTE', message, { path: file.path });
    }
    yield* readTable(file, layout, range, columns, warn);
  },
};
