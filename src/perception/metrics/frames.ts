/** The frames that are scored, and which of them each box belongs to. */
import { batchToRows, FLOAT64, INT32, type Row, type Schema, type Value } from '../../columnar/index.js';
import { type ActionOptions, type DataFrame, functions } from '../../dataframe/index.js';
import { DataError, QueryError } from '../../errors.js';
import { frameOfTable } from '../../metrics/index.js';
import { listFiles } from '../../storage/index.js';
import { keyColumns } from '../join-keys.js';
import { findColumn } from '../layouts/tables.js';
import { readText } from '../small-files.js';
import { UNKNOWN_FRAME, UNLISTED_FRAME } from './contract.js';

const { col } = functions;

const FRAME_COLUMNS = ['log', 'frame', 'timestamp'];

export const hasColumns = (frame: DataFrame, ...names: string[]): boolean =>
  names.every((name) => findColumn(frame.relation, name));

export interface Frames {
  /** Those of `log`, `frame` and `timestamp` that the truth has. */
  readonly schema: Schema;
  /** The frames that are scored. A frame's number is its position here. */
  readonly rows: readonly Row[];
  /** All the truth's frames, with `_frame`, and the vehicle's place as `_ego_x` and `_ego_y`. */
  readonly table: DataFrame;
  /** The vehicle's x and y in each frame that is scored. */
  readonly egos: Float64Array;
}

export interface FrameSources {
  readonly truth: DataFrame;
  /** All of a data set's frames. Without it, they are those that the truth mentions. */
  readonly frames?: DataFrame;
  /** The vehicle's poses, where boxes are in the world's coordinates. */
  readonly poses?: DataFrame;
}

const textOf = (value: Value | undefined): string => `${value as string}`;
export const frameName = ({ log, frame, timestamp }: Row): string =>
  [log, frame ?? timestamp]
    .flatMap((part) => (part === undefined || part === null ? [] : textOf(part)))
    .join('/');

async function readList(path: string): Promise<string[]> {
  const texts = await Promise.all((await listFiles(path)).map(readText));
  const lines = texts.flatMap((text) => text.split(/\r\n?|\n/));
  return lines.filter((line) => !/^\s*(#|$)/.test(line));
}

/** A frame that a list names and a table of boxes does not: one in which there is nothing. */
function emptyFrame(name: string, schema: Schema): Row | undefined {
  const key = schema.find((field) => field.name !== 'log')!;
  const cut = name.lastIndexOf('/');
  const text = name.slice(cut + 1);
  if (cut >= 0 !== schema.some((field) => field.name === 'log')) return undefined;
  if (key.type.kind !== 'string' && !/^-?\d+(\.\d+)?$/.test(text)) return undefined;
  const isBig = /64$|timestamp/.test(key.type.kind) && key.type.kind !== 'float64' && !text.includes('.');
  const value = key.type.kind === 'string' ? text : isBig ? BigInt(text) : Number(text);
  return {
    ...Object.fromEntries(schema.map((field) => [field.name, null])),
    log: name.slice(0, cut),
    [key.name]: value,
  };
}

/** A name is a frame, a log, or both with a slash, a comma or spaces between. Leading zeros make no difference. */
function pickFrames(
  all: readonly Row[],
  list: readonly string[],
  empty: (name: string) => Row | undefined,
): Set<Row> {
  const plain = (name: string): string =>
    name
      .trim()
      .replace(/\s*[,\s]\s*/, '/')
      .replace(/(^|\/)0+(?=\d+$)/, '$1');
  const named = new Map<string, Row[]>();
  for (const row of all) {
    const names = [frameName(row), frameName({ ...row, log: null }), textOf(row.log)].map(plain);
    for (const name of new Set(names)) if (!named.get(name)?.push(row)) named.set(name, [row]);
  }
  const picked = new Set<Row>();
  for (const name of list) {
    const rows =
      named.get(plain(name)) ?? [empty(name.trim().replace(/\s*[,\s]\s*/, '/'))].filter((row) => !!row);
    if (rows.length === 0)
      throw new DataError('UNKNOWN_FRAME', `The list of frames names ${name.trim()}, which the truth lacks.`);
    named.set(plain(name), rows);
    for (const row of rows) picked.add(row);
  }
  if (picked.size === 0) throw new DataError('NO_FRAMES', 'The list of frames is empty.');
  return picked;
}

export async function listFrames(
  { truth, frames, poses }: FrameSources,
  wanted: string | readonly string[] | undefined,
  options: ActionOptions,
): Promise<Frames> {
  const names = FRAME_COLUMNS.filter((name) => hasColumns(frames ?? truth, name));
  if (names.every((name) => name === 'log')) {
    throw new QueryError(
      'UNKNOWN_COLUMN',
      'The truth needs a column frame or timestamp, which tells its frames apart.',
    );
  }
  const own = Object.fromEntries(names.map((name) => [name, name]));
  const identity = names.filter((name) => name !== 'timestamp' || !names.includes('frame'));
  let source: DataFrame =
    frames?.filter('annotated').select(own) ?? truth.select(own).dropDuplicates(...identity);
  if (poses)
    source = source.join(
      poses.select('log', 'frame', { _ego_x: 'tx', _ego_y: 'ty' }),
      ['log', 'frame'],
      'left',
    );
  source = source.orderBy(...['log', 'timestamp', 'frame'].filter((name) => names.includes(name)));
  const all: Row[] = [];
  for await (const batch of source.batches('list frames', options)) {
    for (const row of batchToRows(source.relation.columns, batch)) all.push(row);
  }
  const schema = names.map((name) => findColumn(source.relation, name)!);
  const nameless = all.find((row) => identity.some((name) => name !== 'log' && row[name] === null));
  if (nameless) throw new DataError('UNKNOWN_FRAME', `Some true boxes have no ${identity.at(-1)}.`);
  // Annotations that were copied out of their log have none.
  if (all.every(({ log }) => log === null) && names[0] === 'log') schema.shift();

  const list = typeof wanted === 'string' ? await readList(wanted) : wanted?.map(String);
  const picked = list && pickFrames(all, list, (name) => (frames ? undefined : emptyFrame(name, schema)));
  const known = [...new Set([...all, ...(picked ?? [])])];
  const rows = picked ? known.filter((row) => picked.has(row)) : all;
  const lost = poses && rows.find((row) => row._ego_x === null);
  if (lost)
    throw new DataError('NO_POSE', `The frame ${frameName(lost)} has no pose, so its ranges are unknown.`);
  const numbers = new Map(rows.map((row, number) => [row, number]));
  const table = frameOfTable(truth.context, {
    schema: [
      ...schema,
      { name: '_frame', type: INT32 },
      { name: '_ego_x', type: FLOAT64 },
      { name: '_ego_y', type: FLOAT64 },
    ],
    rows: known.map((row) => ({ _ego_x: 0, _ego_y: 0, ...row, _frame: numbers.get(row) ?? UNLISTED_FRAME })),
  });
  const egos = new Float64Array(2 * rows.length);
  if (poses) rows.forEach((row, number) => egos.set([row._ego_x, row._ego_y] as number[], 2 * number));
  return { schema, rows, table, egos };
}

/** The columns by which boxes name their frames. */
export function frameKeys({ schema }: Frames, boxes: DataFrame): string[] {
  const shared = schema.map(({ name }) => name).filter((name) => hasColumns(boxes, name));
  const key = shared.find((name) => name !== 'log');
  if (key) return shared.includes('log') ? ['log', key] : [key];
  const wanted = schema.flatMap(({ name }) => (name === 'log' ? [] : name)).join(' or ');
  throw new QueryError(
    'UNKNOWN_COLUMN',
    `The detections need a column ${wanted}, to name their frames as the truth does.`,
  );
}

/** Keys that leave the log out must still tell the frames apart. */
export async function checkFrameKeys(
  { table, schema }: Frames,
  keys: readonly string[],
  options: ActionOptions,
): Promise<void> {
  if (keys.length === schema.length) return;
  const seen = new Set<string>();
  for (const row of (await table.select(...keys).collect(options)) as Row[]) {
    const name = frameName(row);
    if (seen.size < seen.add(name).size) continue;
    const lacking = schema.flatMap((field) =>
      keys.includes(field.name) || field.name === 'timestamp' ? [] : field.name,
    );
    throw new DataError(
      'AMBIGUOUS_FRAME',
      `Several frames of the truth have the ${keys.at(-1)} ${name}, so the detections need a column ${lacking.join(' or ')}.`,
    );
  }
}

/** Adds `_frame`, the vehicle's place, and whichever of `log`, `frame` and `timestamp` the boxes lack. */
export function withFrames(boxes: DataFrame, frames: Frames): DataFrame {
  const keys = frameKeys(frames, boxes).map(
    (name) => [findColumn(boxes.relation, name)!.name, name] as const,
  );
  const [own, theirs] = keyColumns([boxes, frames.table], keys);
  const lacking = frames.table.columns.filter((name) => !hasColumns(boxes, name));
  const joined: DataFrame = boxes
    .withColumns(own)
    .join(frames.table.select(...lacking, theirs).hint('broadcast'), Object.keys(own), 'left');
  return joined.withColumn('_frame', functions.coalesce(col('_frame'), UNKNOWN_FRAME).cast('int32'));
}
