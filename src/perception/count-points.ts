/** The main job: how many points lie in each volume, and how many in any. */
import { type ActionOptions, type DataFrame, frameOfData, functions } from '../dataframe/index.js';
import type { Sweep } from './av2.js';
import { chooseKeys, keyColumns, type KeyPair, requireColumn } from './join-keys.js';
import { isTimed, type Match, type MatchOptions, matchVolumes } from './motion/match.js';
import type { Points } from './points.js';
import type { Volumes } from './volumes.js';

const { coalesce, col, count, countIf, lit, sum } = functions;

export interface CountOptions extends ActionOptions, MatchOptions {
  /** Receives a row for each volume: its own columns and `points`. The frame lasts until this settles. */
  readonly withCounts?: (perVolume: DataFrame) => Promise<unknown>;
}

export interface Totals {
  readonly points: number;
  readonly volumes: number;
  /** Matches of a point and a volume. */
  readonly pairs: number;
  /** Points in at least one volume. */
  readonly pointsInside: number;
}

/** The pairs, with the volumes' identity and `first`, which marks one pair of each point. */
function pairsOf(match: Match, points: Points, { identity }: Volumes, options: MatchOptions): DataFrame {
  const { method, shuffle } = options;
  const axes = ['x', 'y', 'z'].map((name) => requireColumn(points.frame, name, points.path));
  return match.points
    .select(...axes, ...match.added.points)
    .join(match.volumes.select('volume', ...identity, ...match.added.volumes), match.on, {
      method,
      shuffle,
      firstMatch: 'first',
    });
}

/** A match for each few logs, if there are many. */
async function matchesByLogs(points: Points, volumes: Volumes, options: CountOptions): Promise<Match[]> {
  if (!volumes.frame.columns.includes('log')) return [];
  const { piecesOf, posesIn } = await import('./pieces.js');
  const pieces = piecesOf(points, volumes, options);
  const poses = pieces.length > 0 && isTimed(options) ? await points.poses?.() : undefined;
  const matches: Match[] = [];
  for (const piece of pieces) {
    const own = {
      ...points,
      frame: piece(points.frame),
      ...(poses && { poses: () => Promise.resolve(posesIn(piece, poses)) }),
    };
    matches.push(await matchVolumes(own, { ...volumes, frame: piece(volumes.frame) }, options));
  }
  return matches;
}

export async function countPoints(
  points: Points,
  volumes: Volumes,
  options: CountOptions = {},
): Promise<Totals> {
  const { method, signal, withCounts } = options;
  const match = await matchVolumes(points, volumes, options);
  // The join can name a mesh that it refuses only if the query reads the volumes' identity.
  const mayRefuse = (method === 'cuboid' || options.interpolate) && volumes.mayHoldMeshes;
  const identity = withCounts || mayRefuse ? volumes.identity : [];
  const tally = (part: Match): DataFrame =>
    pairsOf(part, points, volumes, options)
      .groupBy(...identity)
      .agg({ pairs: count(), pointsInside: countIf('first') });
  const pieces = (await matchesByLogs(points, volumes, options)).map(tally);
  let tallies = tally(match);
  if (pieces.length > 0)
    tallies = await (await import('../metrics/index.js')).computeInTurn(pieces, { signal });
  else if (identity.length > 0) tallies = tallies.cache();
  try {
    const isSummed = pieces.length === 0 && identity.length === 0;
    const query = isSummed
      ? tallies
      : tallies.agg({ pairs: sum('pairs'), pointsInside: sum('pointsInside') });
    const [found] = await query.collect({ signal });
    const totals = {
      points: points.count ?? (await points.frame.count({ signal })),
      volumes: volumes.count ?? (await volumes.frame.count({ signal })),
      pairs: Number(found.pairs),
      pointsInside: Number(found.pointsInside),
    };
    if (totals.pairs === 0 && totals.points > 0 && totals.volumes > 0) await match.warnIfApart({ signal });
    const keys =
      isTimed(options) && volumes.isDataSet && points.sweeps
        ? chooseKeys(points, volumes, undefined)
        : match.keys;
    const marked = await markMissingSweeps(volumes.frame, points.sweeps, keys, signal);
    await withCounts?.(joinCounts(volumes, marked, tallies));
    return totals;
  } finally {
    tallies.unpersist();
  }
}

/** Adds `_least`, a volume's count if no point is found: 0, or null where a data set lacks its sweep. */
async function markMissingSweeps(
  volumes: DataFrame,
  sweeps: readonly Sweep[] | undefined,
  keys: readonly KeyPair[],
  signal: AbortSignal | undefined,
): Promise<DataFrame> {
  if (!sweeps || keys.length === 0 || !keys.every(([name]) => name in sweeps[0])) {
    return volumes.withColumn('_least', lit(0));
  }
  const listed = frameOfData(volumes.context, sweeps, { log: 'string', frame: 'string', timestamp: 'int64' });
  const [sweepKeys, volumeKeys] = keyColumns([listed, volumes], keys);
  const present = listed.select(sweepKeys).distinct().withColumn('_least', lit(0));
  const marked = volumes
    .withColumns(volumeKeys)
    .join(present.hint('broadcast'), Object.keys(sweepKeys), 'left');
  const missing = await marked.filter(col('_least').isNull()).count({ signal });
  if (missing > 0) {
    const subject = missing === 1 ? '1 volume belongs' : `${missing} volumes belong`;
    volumes.context.engine.warn(
      `${subject} to a sweep whose file is missing. The count of such a volume is null.`,
    );
  }
  return marked;
}

function joinCounts({ frame, identity }: Volumes, marked: DataFrame, perVolume: DataFrame): DataFrame {
  const own = frame.columns.filter((name) => name !== 'volume' && name !== 'points');
  const counts = perVolume.select(...identity, { _pairs: 'pairs' }).hint('broadcast');
  return marked
    .select(...own, ...identity, '_least')
    .join(counts, identity, 'left')
    .select(...own, { points: coalesce('_pairs', '_least') });
}
