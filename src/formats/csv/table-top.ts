/** Tells apart what people put at the top of a table: titles, comments, the header and a row of units. */
import type { Inspection } from '../records/counts.js';
import { SPACE } from '../text/ascii.js';
import { shown, TextFault } from '../text/lines.js';
import { holdsPoints } from '../text/sampling.js';
import { isComment, NULL_WORDS } from '../text/table.js';
import { isValue, type SampleRow, usualWidth } from './delimiter.js';
import { BARE_NAME, unguardFormula } from './quoting.js';

export interface TableTop {
  readonly width: number;
  /** The header's fields, some of which may be empty. Absent if there is no header. */
  readonly names?: readonly string[];
  /** There is a header, and it has no needless quotes. */
  readonly bareNames: boolean;
  /** The offset of the rows. */
  readonly start: number;
}

const UNIT =
  /^([[(].*[\])]|[kcmnµu]?[ms]|(kilo|centi|milli)?met(er|re)s?|ft|feet|sec(ond)?s?|deg(rees)?|rad(ians)?|[mk]?g|°[CF]?|%|-|\w+\/[sh])$/i;

const namesAxes = ({ fields }: SampleRow): boolean => holdsPoints(fields.map((field) => field.trim()));
const distinctNames = ({ fields }: SampleRow): number => new Set(fields.filter(Boolean)).size;

/** A number in needless quotes is a name, where the table's other fields go without. */
function valueTest(rows: readonly SampleRow[]): (row: SampleRow, i: number) => boolean {
  const quotesText = rows.some(({ fields, quoted }) => fields.some((field, i) => field !== '' && !quoted[i]));
  return ({ fields, quoted }, i) =>
    i < fields.length && isValue(fields[i]) && !(quotesText && quoted[i] && !fields[i].includes(','));
}

/** The position in `rows`, which all have the table's width, of the header; -1 if there is none. */
function headerAt(rows: readonly SampleRow[], { options }: Inspection): number {
  if (options.header === false) return -1;
  const holdsValue = valueTest(rows);
  const isData = (row: SampleRow): boolean => row.fields.some((_, i) => holdsValue(row, i));
  const unnamed = options.columns && options.header === undefined;
  if (unnamed && !rows.some((row) => row.fields.some(isValue))) return -1;
  // A spreadsheet pads titles and group names to the table's width, and leaves most of those cells empty.
  const width = Math.max(...rows.map((row) => row.filled));
  const firstFull = rows.findIndex(
    (row) => isData(row) && (2 * row.filled > width || row.fields.every((field) => !field || isValue(field))),
  );
  const end = firstFull < 0 ? rows.findIndex((row) => 2 * row.filled > width) + 1 : firstFull;
  const wordy = rows.slice(0, end).filter((row) => !isData(row));
  const most = Math.max(...wordy.map(distinctNames));
  const header =
    wordy.find(namesAxes) ??
    wordy.find(
      (row, i) => 2 * distinctNames(row) > most && !(row.commented && wordy[i + 1]?.commented === false),
    );
  if (header) return rows.indexOf(header);
  if (options.header || namesAxes(rows[0])) return 0;
  const [first, ...below] = rows;
  const odd = first.fields.find((field, i) => {
    const isWord = field !== '' && !holdsValue(first, i) && !NULL_WORDS.test(field);
    return (
      isWord &&
      below.length > 0 &&
      below.every((row) => !row.fields[i] || holdsValue(row, i)) &&
      below.some((row) => row.fields[i])
    );
  });
  if (odd === undefined) return -1;
  throw new TextFault(
    'AMBIGUOUS_HEADER',
    `this row may be a header, as ${shown(odd)} stands above numbers, or data, as it has numbers too. Say which with --header or --no-header, or { header: true } or { header: false }.`,
    first.start,
  );
}

/** Numbers and words stand in the same places, as far as both rows go. */
function resembles(a: SampleRow, b: SampleRow): boolean {
  const shared = a.fields.slice(0, b.fields.length);
  return (
    shared.filter(isValue).length > 1 && shared.every((field, i) => isValue(field) === isValue(b.fields[i]))
  );
}

/** A row above the table that has the wrong width but may belong to it must not pass for a title. */
function checkTitles(
  titles: readonly SampleRow[],
  top: SampleRow,
  headed: boolean,
  width: number,
  delimiter: number,
): void {
  const suspect = titles.find((row) => {
    if (row.filled > 1 && row.fields.every((field) => !field || isValue(field))) return true;
    if (!headed && resembles(row, top)) return true;
    if (headed || row !== titles.at(-1)) return false;
    // `height` above `1,5` may head one column with decimal commas.
    return delimiter === SPACE ? namesAxes(row) : row.filled > 1 || width === 2;
  });
  if (!suspect) return;
  throw new TextFault(
    'ROW_WIDTH',
    `${shown(suspect.line)} has ${suspect.filled} fields, but the rows below have ${width}. If it is a title, pass over it with --skip-lines or { skipLines }; if the fields are split wrongly, state --delimiter or { delimiter }.`,
    suspect.start,
  );
}

/** Undefined if the sample has no rows. */
export function findTableTop(
  sample: readonly SampleRow[],
  delimiter: number,
  inspection: Inspection,
): TableTop | undefined {
  const { file, options, warn } = inspection;
  const plain = sample.filter((row) => !row.commented);
  const usual = usualWidth(plain);
  const least = Math.max(1, ...plain.filter((row) => row.fields.length === usual).map((row) => row.filled));
  const candidates = sample.filter(
    (row) => !row.commented || (usual > 1 && !isComment(row.line, delimiter, usual, false)),
  );
  const rows = candidates.filter((row) => row.fields.length >= least && row.filled <= usual);
  if (plain.length === 0) return undefined;
  if (rows.length === 0) rows.push(plain[0]);
  // Words in the first cell alone are a title, even where no header follows.
  const untitled = rows.findIndex((row) => row.filled > 1 || isValue(row.fields[0]));
  if (least > 1 && options.header === undefined) rows.splice(0, untitled);

  const at = headerAt(rows, inspection);
  const top = rows[Math.max(0, at)];
  const above = sample.filter((row) => row.start < top.start);
  const titles = above.filter((row) => !row.commented);
  let header = at >= 0 ? top : undefined;
  // NumPy and CloudCompare write the header as a comment.
  const comment = above.findLast((row) => row.commented);
  if (!header && options.header !== false && comment?.filled === least && !comment.fields.some(isValue)) {
    if (
      namesAxes(comment) ||
      (delimiter !== SPACE && least > 2 && !comment.fields.some((field) => /\s.*\s/.test(field)))
    )
      header = comment;
  }
  const width = Math.max(least, header?.filled ?? 0);
  checkTitles(titles, top, header !== undefined, width, delimiter);

  let start = at >= 0 ? top.end : top.start;
  const [units, next] = at >= 0 ? rows.slice(at + 1) : [];
  if (
    next &&
    units.filled > 1 &&
    units.fields.every((field) => !field || UNIT.test(field)) &&
    units.fields.some((field, i) => field && isValue(next.fields[i] ?? '')) &&
    candidates[candidates.indexOf(top) + 1] === units
  ) {
    titles.push(units);
    start = units.end;
  }
  if (titles.length > 0) {
    const more = titles.length > 1 ? ` and ${titles.length - 1} more` : '';
    warn(`${file.path}: passed over the line ${shown(titles[0].line)}${more}, as no part of the table.`);
  }
  const names =
    header && Array.from({ length: width }, (_, i) => unguardFormula(header.fields[i] ?? '').trim());
  return {
    width,
    names,
    bareNames: header?.fields.every((name, i) => !(header.quoted[i] && BARE_NAME.test(name.trim()))) ?? false,
    start,
  };
}
