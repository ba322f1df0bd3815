/** What files hold: from their headers where those tell, and else from one scan. */
import { isNumeric } from '../columnar/index.js';
import type { DataFrame } from '../dataframe/index.js';
import { crsName, crsOf as crsOfSchema, defineCrs } from '../formats/crs/index.js';
import type { FileSource, SkippedFile, SourceFile } from '../formats/index.js';
import { crsOf, METRES_PER_DEGREE } from './to-crs.js';

/** Of the finite coordinates: x, y, and z if there is one. */
export interface Bounds {
  readonly min: readonly number[];
  readonly max: readonly number[];
}

interface Contents {
  readonly rows: number;
  /** Null for a table that has no points. */
  readonly bounds: Bounds | null;
  /** Points to the square metre of the files' bounding rectangles. */
  readonly density?: number | null;
  /** The points of each class. */
  readonly classes?: Readonly<Record<string, number>>;
}

export interface FileDescription extends Contents {
  readonly path: string;
  readonly bytes: number;
  readonly crsName: string | null;
  readonly details: Readonly<Record<string, string | number>>;
}

export interface Description extends Omit<FileDescription, 'path'> {
  readonly format: string;
  readonly files: number;
  readonly columns: readonly { readonly name: string; readonly type: string }[];
  readonly crs: string | null;
  readonly skipped: readonly SkippedFile[];
  readonly perFile?: readonly FileDescription[];
}

export interface DescribeOptions {
  readonly perFile?: boolean;
  /** Reads the points, for their density and classes, and for their true count and bounds. */
  readonly stats?: boolean;
  readonly signal?: AbortSignal;
}

const sumOf = <T>(items: readonly T[], value: (item: T) => number): number =>
  items.reduce((sum, item) => sum + value(item), 0);

function span(all: readonly (Bounds | null)[]): Bounds | null {
  const known = all.filter((bounds) => bounds !== null);
  if (known.length === 0) return null;
  return known.reduce((a, b) => ({
    min: a.min.map((value, axis) => Math.min(value, b.min[axis])),
    max: a.max.map((value, axis) => Math.max(value, b.max[axis])),
  }));
}

function combine(parts: readonly Contents[]): Contents {
  const classes = new Map<string, number>();
  for (const [code, rows] of parts.flatMap((part) => Object.entries(part.classes ?? {})))
    classes.set(code, (classes.get(code) ?? 0) + rows);
  return {
    rows: sumOf(parts, ({ rows }) => rows),
    bounds: span(parts.map(({ bounds }) => bounds)),
    classes: classes.size > 0 ? Object.fromEntries(classes) : undefined,
  };
}

/** Parquet's statistics are values that occur. Other formats' ranges may only enclose theirs. */
function statedBounds({ format, summary }: SourceFile, axes: readonly string[]): Bounds | null | undefined {
  if (summary.bounds || format !== 'parquet') return summary.bounds;
  const positions = axes.map((axis) => summary.schema.findIndex(({ name }) => name === axis));
  const all = summary.slices.map(({ ranges }) => ({
    min: positions.map((position) => Number(ranges?.[position]?.min)),
    max: positions.map((position) => Number(ranges?.[position]?.max)),
  }));
  return all.every(({ min, max }) => [...min, ...max].every(Number.isFinite)) ? span(all) : undefined;
}

function fromHeaders(file: SourceFile, axes: readonly string[]): Contents | undefined {
  const rows = sumOf(file.summary.slices, (slice) => slice.rows ?? NaN);
  const bounds = rows === 0 || axes.length === 0 ? null : statedBounds(file, axes);
  return Number.isNaN(rows) || bounds === undefined ? undefined : { rows, bounds };
}

/** By path. A file with no rows is absent. */
async function fromPoints(
  frame: DataFrame,
  axes: readonly string[],
  { stats, signal }: DescribeOptions,
): Promise<Map<string, Contents[]>> {
  const classified = stats && frame.columns.includes('classification');
  const results: Record<string, string> = { total: 'count(*)' };
  for (const axis of axes) {
    for (const end of ['min', 'max'])
      results[`${end}_${axis}`] = `${end}(CASE WHEN ${axis} - ${axis} = 0 THEN CAST(${axis} AS double) END)`;
  }
  const keys = { file: '_file', ...(classified && { code: 'classification' }) };
  const parts = new Map<string, Contents[]>();
  for (const row of await frame.groupBy(keys).agg(results).collect({ signal })) {
    const { file, code, total, ...ends } = row as { file: string; code?: number; total: number } & Record<
      string,
      number | null
    >;
    const [min, max] = ['min', 'max'].map((end) => axes.map((axis) => ends[`${end}_${axis}`] ?? NaN));
    const bounds = axes.length > 0 && !min.some(Number.isNaN) ? { min, max } : null;
    parts.set(file, [
      ...(parts.get(file) ?? []),
      { rows: total, bounds, classes: classified ? { [`${code}`]: total } : undefined },
    ]);
  }
  return parts;
}

/** Coordinates with no CRS count as metres. */
function squareMetres(bounds: Bounds | null, crs: string | undefined): number {
  const { kind, unit = 1 } = (crs ? defineCrs(crs)?.horizontal : undefined) ?? {};
  if (!bounds || kind === 'geocentric') return 0;
  const { min, max } = bounds;
  const area = (max[0] - min[0]) * (max[1] - min[1]) * unit ** 2;
  const latitude = (((min[1] + max[1]) / 2) * unit * Math.PI) / 180;
  return kind === 'geographic' ? area * METRES_PER_DEGREE ** 2 * Math.cos(latitude) : area;
}

function sharedDetails(files: readonly FileDescription[]): FileDescription['details'] {
  const shared = Object.entries(files[0].details).filter(([key, value]) =>
    files.every(({ details }) => details[key] === value),
  );
  return Object.fromEntries(shared);
}

/** `frame` is all of `files`. */
export async function describePoints(
  { frame, files }: { frame: DataFrame; files: FileSource },
  options: DescribeOptions,
): Promise<Description> {
  const numeric = ['x', 'y', 'z'].filter((axis) =>
    frame.relation.columns.some(({ name, type }) => name === axis && isNumeric(type)),
  );
  const axes = numeric[1] === 'y' ? numeric : [];
  const stated = files.files.map((file) => fromHeaders(file, axes));
  const scanned =
    options.stats || stated.includes(undefined) ? await fromPoints(frame, axes, options) : undefined;

  const crs = crsOfSchema(files.schema);
  const nameOf = (text: string | undefined): string | null => (text === undefined ? null : crsName(text));
  const densityOf = (parts: readonly Contents[]): number | null | undefined => {
    if (!options.stats) return undefined;
    const area = sumOf(parts, ({ bounds }) => squareMetres(bounds, crs));
    return area > 0 ? sumOf(parts, ({ rows }) => rows) / area : null;
  };
  const each = files.files.map(({ path, entry, summary }, i): FileDescription => {
    const contents = scanned ? combine(scanned.get(path) ?? []) : stated[i]!;
    const own = { crsName: nameOf(crsOfSchema(summary.schema)), details: summary.details ?? {} };
    return { path, bytes: entry.size, ...contents, density: densityOf([contents]), ...own };
  });
  return {
    format: files.format,
    files: each.length,
    bytes: sumOf(each, ({ bytes }) => bytes),
    ...combine(each),
    density: densityOf(each),
    columns: frame.schema,
    crs: crsOf(frame) ?? null,
    crsName: nameOf(crs),
    details: sharedDetails(each),
    skipped: files.skipped,
    perFile: options.perFile ? each : undefined,
  };
}
