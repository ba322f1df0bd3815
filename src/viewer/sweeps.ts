/** A drive, seen one sweep at a time. A sweep is small enough to be a tree of one node, held in memory. */
import {
  type Batch,
  concatBatches,
  type FlatBatch,
  FLOAT64,
  formatTimestamp,
  TIMESTAMP,
  type Value,
} from '../columnar/index.js';
import { Column, DataFrame, functions, literal, local, type QueryContext } from '../dataframe/index.js';
import { doublesOf } from '../dataframe/volume-columns.js';
import { UsageError } from '../errors.js';
import { AXES, type Cloud, columnOf, coreBounds, fieldsOf, POINT, withPositions } from './cloud.js';
import { boundsOf, pointNumbers } from './levels/tasks.js';
import { NODE } from './protocol.js';

export interface Sweep {
  /** The values of the columns that tell sweeps apart. */
  readonly key: Readonly<Record<string, Value>>;
  /** For boxes that know their time, and not their frame. */
  readonly timestamp?: Value;
}

const MOST_SWEEPS = 200_000;
const MOST_SWEEP_POINTS = 5_000_000;
/** Of a spinning sensor's points, a few metres from it. */
const SWEEP_SPACING = 0.05;
/** A sweep thins out with the range, and the first view is of its dense middle. */
const FAR_SHARE = 0.05;

/** A data set's frames; or timestamps that volumes have too, or that many points share. */
export async function sweepColumns(
  points: DataFrame,
  volumes: DataFrame | undefined,
  signal: AbortSignal,
): Promise<string[]> {
  if (columnOf(points, 'log') && columnOf(points, 'frame')) return ['log', 'frame'];
  if (!columnOf(points, 'timestamp')) return [];
  if (volumes && columnOf(volumes, 'timestamp')) return ['timestamp'];
  const first = await points.select('timestamp').take(1000, { signal });
  return first.length === 1000 && new Set(first.map((row) => row.timestamp as Value)).size <= 2
    ? ['timestamp']
    : [];
}

/** In the order of time. `frames` has the columns too, and may be far smaller than the points. */
export async function listSweeps(
  frames: DataFrame,
  columns: readonly string[],
  signal: AbortSignal,
): Promise<Sweep[]> {
  const byTime = columns.length > 1 && !columns.includes('timestamp') && columnOf(frames, 'timestamp');
  const sweeps = byTime
    ? frames
        .groupBy(...columns)
        .agg({ timestamp: functions.min('timestamp') })
        .orderBy(...columns.slice(0, -1), 'timestamp', columns.at(-1)!)
    : frames
        .select(...columns)
        .distinct()
        .orderBy(...columns);
  const rows = (await sweeps.take(MOST_SWEEPS + 1, { signal })) as Record<string, Value>[];
  if (rows.length <= MOST_SWEEPS)
    return rows.map((row) =>
      byTime
        ? { key: Object.fromEntries(columns.map((name) => [name, row[name]])), timestamp: row.timestamp }
        : { key: row },
    );
  throw new UsageError(
    'TOO_MANY_SWEEPS',
    `There are over ${MOST_SWEEPS} values of ${columns.join(' and ')}. Name the columns of a sweep with --sweeps, or none.`,
  );
}

export function sweepLabel(points: DataFrame, { key }: Sweep): string {
  const text = ([name, value]: [string, Value]): string =>
    typeof value === 'bigint' && columnOf(points, name)?.type.kind === 'timestamp'
      ? formatTimestamp(value)
      : `${value as string}`;
  return Object.entries(key).map(text).join(' · ');
}

/** Rows without one of the key's columns belong to every value of it. */
export function atSweep(rows: DataFrame, { key, timestamp }: Sweep): DataFrame {
  const byKey = timestamp === undefined || columnOf(rows, Object.keys(key).at(-1)!);
  return Object.entries(byKey ? key : { ...key, timestamp }).reduce((kept, [name, value]) => {
    const type = columnOf(rows, name)?.type;
    if (!type) return kept;
    if (value === null) return kept.filter((p) => p[name].isNull());
    const isTime = type.kind === 'timestamp' && typeof value === 'bigint';
    return kept.filter((p) => p[name].eq(isTime ? new Column(() => literal(TIMESTAMP, value)) : value));
  }, rows);
}

export async function collectBatch(rows: DataFrame, signal: AbortSignal): Promise<FlatBatch> {
  const batches: Batch[] = [];
  for await (const batch of rows.batches('view', { signal })) batches.push(batch);
  return concatBatches(
    fieldsOf(rows).map(({ type }) => type),
    batches,
  );
}

export function frameOfBatch(context: QueryContext, ...[schema, batch]: Parameters<typeof local>): DataFrame {
  const plan = local(schema, batch);
  return new DataFrame(context, { plan, columns: plan.output, hidden: [] });
}

export async function readSweep(drive: DataFrame, sweep: Sweep, signal: AbortSignal): Promise<Cloud> {
  const { length, columns } = await collectBatch(
    withPositions(atSweep(drive, sweep)).limit(MOST_SWEEP_POINTS + 1),
    signal,
  );
  if (length > MOST_SWEEP_POINTS) {
    throw new UsageError(
      'SWEEP_TOO_LARGE',
      `The sweep ${sweepLabel(drive, sweep)} has over ${MOST_SWEEP_POINTS} points. To see them by levels of detail, pass --sweeps none.`,
    );
  }
  const read = (names: readonly string[]): Batch => ({
    length,
    columns: names.map((name) => columns[drive.columns.indexOf(name)]),
  });
  const axes = read(AXES).columns.map((column) => doublesOf(column));
  const tree = new Float64Array(length > 0 ? NODE.fields : 0);
  if (length > 0) {
    tree[NODE.rows] = length;
    tree.set(boundsOf(axes), NODE.bounds);
  }
  return {
    outline: { bounds: coreBounds(axes, FAR_SHARE), spacing: SWEEP_SPACING },
    tree,
    points: frameOfBatch(drive.context, [...fieldsOf(drive), { name: POINT, type: FLOAT64 }], {
      length,
      columns: [...columns, pointNumbers(0, length)],
    }),
    read: async (_, names) => read(names),
  };
}
