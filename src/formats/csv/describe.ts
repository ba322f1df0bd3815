/** Works out how to read a delimited text from samples of it: for CSV, TSV, XYZ and PTS alike. */
import { layoutOf, typeName } from '../../columnar/index.js';
import { UsageError } from '../../errors.js';
import type { Inspection } from '../records/counts.js';
import { namesFor, positionalName } from '../records/names.js';
import { CR, LF } from '../text/ascii.js';
import { endOfLines, lineEnd, located } from '../text/lines.js';
import { PLAIN_NUMBERS } from '../text/numbers.js';
import { mayCut, probes, SAMPLE_BYTES } from '../text/sampling.js';
import { statedTypes } from '../text/stated-types.js';
import type { TextTable } from '../text/table.js';
import { peek, type TextSource, textSource, type Window, windows } from '../text/windows.js';
import { findDelimiter, NUMBER_LIKE, sampleRows } from './delimiter.js';
import { type ColumnSample, inferTypes, sampleColumns } from './infer.js';
import { findRowStart } from './row-start.js';
import { findTableTop } from './table-top.js';

export interface DescribedTable extends TextTable {
  /** The offset of the rows. */
  readonly start: number;
}

export interface TableConventions {
  /** For a table of one column. */
  readonly delimiter: number;
  readonly countLines?: boolean;
  /** The names of `width` columns that begin with three of numbers, where nothing else names them. */
  readonly pointNames: (width: number) => readonly string[];
}

async function afterSkippedLines({ file, options }: Inspection, source: TextSource): Promise<number> {
  let left = options.skipLines ?? 0;
  if (!Number.isInteger(left) || left < 0)
    throw new UsageError('BAD_OPTION', `skipLines is a number of lines, not ${left}.`);
  let offset = source.start;
  if (left === 0) return offset;
  for await (const window of windows(file, source, { start: offset, end: Infinity })) {
    const { bytes, length, last } = window;
    for (
      let end;
      left > 0 && (end = lineEnd(bytes, window.consumed)) < (last ? length : length - 1);
      left--
    ) {
      window.consumed = end + (bytes[end] === CR && bytes[end + 1] === LF && end + 1 < length ? 2 : 1);
    }
    offset = window.base + (left > 0 ? length : window.consumed);
    if (left === 0) break;
  }
  return offset;
}

/** A window with the top of the table in it, however long its lines and the comments above. */
async function headOf(inspection: Inspection, source: TextSource, start: number): Promise<Window> {
  for (let size = SAMPLE_BYTES; ; size *= 4) {
    const head = await peek(inspection.file, source, start, size);
    const lines = head.last ? '' : head.bytes.toString('latin1', 0, endOfLines(head));
    if (head.last || size > 64 * SAMPLE_BYTES || (lines.match(/^[^#/\r\n]/gm)?.length ?? 0) >= 10)
      return head;
  }
}

const holdsNumbers = ({ numbers, words }: ColumnSample): boolean =>
  2 * (numbers.count + words.filter(({ text }) => NUMBER_LIKE.test(text)).length) >
  numbers.count + words.length;

async function describe(
  inspection: Inspection,
  source: TextSource,
  conventions: TableConventions,
): Promise<DescribedTable> {
  const { file, options, warn } = inspection;
  const { countLines = false } = conventions;
  let head = await headOf(inspection, source, await afterSkippedLines(inspection, source));
  // Excel's way to name the delimiter.
  const [declaration, declared] =
    /^"?sep=([\t ,;|:])"?[\r\n]/i.exec(head.bytes.toString('latin1', 0, 9)) ?? [];
  if (declaration) head = await headOf(inspection, source, head.base + declaration.length);
  const delimiter = findDelimiter(head, options.delimiter ?? declared, conventions.delimiter, countLines);
  const table = { source, delimiter, inferred: true, countLines };
  const top = findTableTop(sampleRows(head, delimiter, countLines), delimiter, inspection);
  if (!top) return { ...table, style: PLAIN_NUMBERS, columns: [], start: head.base };

  const others = mayCut(source, options)
    ? await probes(file, source, head, (offset) => findRowStart(file, delimiter, offset))
    : [];
  const columns = sampleColumns([head, ...others], top, delimiter, inspection);
  const arePoints =
    !top.names && !options.columns && top.width >= 3 && columns.slice(0, 3).every(holdsNumbers);
  const names =
    top.names?.map((name, i) => name || positionalName(i)) ??
    namesFor(inspection, top.width, arePoints ? conventions.pointNames(top.width) : []);
  if (top.names && options.columns && options.columns.join().toLowerCase() !== names.join().toLowerCase()) {
    warn(`${file.path}: the file has a header, so its columns keep their names: ${names.join(', ')}.`);
  }
  const stated = statedTypes(options, names);
  for (const [name, type] of stated) {
    if (!names.includes(name)) warn(`${file.path}: { types } names ${name}, which is not among its columns.`);
    else if (layoutOf(type) === 'list' || layoutOf(type) === 'struct') {
      throw new UsageError(
        'BAD_OPTION',
        `${file.path}: a field of delimited text cannot be read as ${typeName(type)}.`,
      );
    }
  }
  const { style, types } = inferTypes(
    { columns, names, stated, bareNames: top.bareNames, whole: head.last },
    inspection,
  );
  return { ...table, style, columns: names.map((name, i) => ({ name, type: types[i] })), start: top.start };
}

/** A file with no rows and no header has no columns. */
export async function describeTable(
  inspection: Inspection,
  conventions: TableConventions,
): Promise<DescribedTable> {
  const { file, options, warn } = inspection;
  const source = await textSource(file, options, warn);
  try {
    return await describe(inspection, source, conventions);
  } catch (error) {
    throw await located(file, source, error);
  }
}
