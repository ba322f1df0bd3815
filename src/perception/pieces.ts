/** Cuts a job on many logs into jobs on a few, since every thread holds all of a join's volumes. */
import { type DataFrame, functions, type Plan } from '../dataframe/index.js';
import { FileSource } from '../formats/index.js';
import { chooseKeys, type PointInput, type VolumeInput } from './join-keys.js';
import { isTimed, type MatchOptions, type Poses } from './motion/index.js';

const VOLUMES_PER_PIECE = 100_000;

type Log = string | number | bigint;

/** Keeps a piece's rows of a frame that has `log`. */
export type Piece = (frame: DataFrame) => DataFrame;

/** The rows of each log, if a file's place tells its log: only then does a piece read no other's files. */
function rowsByLog({ relation }: DataFrame): Map<Log, number> | undefined {
  let id = relation.columns.find(({ name }) => name === 'log')?.id;
  let plan: Plan = relation.plan;
  for (; plan.kind === 'project' || plan.kind === 'filter'; plan = plan.input) {
    if (plan.kind === 'filter') continue;
    const value = plan.columns.find(({ column }) => column.id === id)?.value;
    id = value?.kind === 'column' ? value.id : undefined;
  }
  if (plan.kind !== 'scan' || !(plan.source instanceof FileSource)) return undefined;
  const { source, output } = plan;
  const logs =
    output.some((column) => column.id === id && column.name === 'log') && source.valuesByFile('log');
  if (!logs || logs.includes(null)) return undefined;
  const rows = new Map<Log, number>();
  source.files.forEach(({ summary }, i) => {
    const own = summary.slices.reduce((sum, slice) => sum + (slice.rows ?? 0), 0);
    rows.set(logs[i] as Log, (rows.get(logs[i] as Log) ?? 0) + own);
  });
  return rows;
}

/** The engine's order. */
const compare = (a: Log, b: Log): number =>
  typeof a === 'string'
    ? Buffer.compare(Buffer.from(a), Buffer.from(b as string))
    : a < (b as number)
      ? -1
      : 1;

/** Ranges of logs that together hold every point and volume once, or none if the job is best run whole. */
export function piecesOf(points: PointInput, volumes: VolumeInput, options: MatchOptions): Piece[] {
  const [ofPoints, ofVolumes] = [points.frame, volumes.frame].map(rowsByLog);
  if (!ofPoints || !ofVolumes) return [];
  const logs = [...ofVolumes.keys()].sort(compare);
  const starts: Log[] = [];
  let rows = 0;
  for (const log of logs) {
    if (rows > 0 && rows + ofVolumes.get(log)! > VOLUMES_PER_PIECE) {
      starts.push(log);
      rows = 0;
    }
    rows += ofVolumes.get(log)!;
  }
  if (starts.length === 0 || typeof [...ofPoints.keys()][0] !== typeof logs[0]) return [];
  const keys = chooseKeys(points, volumes, options.on, isTimed(options));
  if (!keys.some(([own, other]) => own === 'log' && other === 'log')) return [];
  const log = functions.col('log');
  return [undefined, ...starts].map((start, i) => (frame) => {
    const rest = start === undefined ? frame : frame.filter(log.ge(start));
    return i < starts.length ? rest.filter(log.lt(starts[i])) : rest;
  });
}

/** A piece's own poses. */
export function posesIn(piece: Piece, { poses, sensorPoses }: Poses = {}): Poses {
  const own = (table?: DataFrame): DataFrame | undefined =>
    table && rowsByLog(table) ? piece(table) : table;
  return { poses: own(poses), sensorPoses: own(sensorPoses) };
}
