/** A task's side of scoring: from batches of detections to the few numbers that the driver needs. */
import {
  type Allocator,
  type Batch,
  type Column,
  columnToValues,
  type DataType,
  decodeBatch,
  encodeBatch,
  type FixedColumn,
  fixedColumn,
  flatten,
  FLOAT64,
  INT32,
  isFlat,
  KeyTable,
  STRING,
  type StructColumn,
  VOLUME,
  Workspace,
} from '../../columnar/index.js';
import { doublesOf, storedVolumeName } from '../../dataframe/volume-columns.js';
import { DataError } from '../../errors.js';
import type { PartitionFunction } from '../../rdd/in-task.js';
import { type Pairing, UNKNOWN_FRAME } from './contract.js';
import { type BoxColumns, NOT_SCORED, PairFinder } from './pair-finder.js';

/** Both sides have these columns, and then the keys of their group: the class, and those of the slice. */
export const BOX_COLUMNS = [
  '_frame',
  '_kept',
  'volume',
  '_score',
  '_extra',
  '_vx',
  '_vy',
  '_attribute',
  '_file',
  '_row',
];
/** What tasks are sent of the truth: frame, group, volume, vx, vy and attribute. */
export const TRUTH_TYPES = [INT32, INT32, VOLUME, FLOAT64, FLOAT64, STRING];
/** What they send back of each detection: frame, group, score and, if there is one, the extra number. */
export const detectionTypes = (hasExtra: boolean): DataType[] => [
  INT32,
  INT32,
  FLOAT64,
  ...(hasExtra ? [FLOAT64] : []),
];

export interface PairParams {
  readonly pairing: Pairing;
  /** The broadcast of the truth, and of its groups' keys. */
  readonly truthId: string;
  readonly keyTypes: readonly DataType[];
  readonly frames: number;
  readonly hasExtra: boolean;
}

const integersOf = (column: Column, allocator?: Allocator): Int32Array =>
  (flatten(column, allocator) as FixedColumn).values as Int32Array;

function cuboidsOf(volume: Column, allocator?: Allocator): Float64Array[] {
  const { children } = (isFlat(volume) ? volume : flatten(volume, allocator)) as StructColumn;
  return children.slice(0, 10).map((field) => doublesOf(field, allocator));
}

/** Refuses a batch of `BOX_COLUMNS` in which a box is null or a mesh, or a score is missing. */
export function checkBoxes({ columns }: Batch, what: string, allocator?: Allocator): void {
  const [, , volume, score, , , , , file, position] = columns;
  const refuse = (row: number, fault: string): never => {
    const stored = storedVolumeName(file, position, undefined, row);
    throw new DataError(
      'BAD_BOX',
      `${stored.startsWith('undefined') ? `One of the ${what}` : stored} ${fault}.`,
    );
  };
  const { validity, children } = flatten(volume, allocator) as StructColumn;
  const odd = Math.max(validity?.indexOf(0) ?? -1, children[0].validity?.indexOf(0) ?? -1);
  if (odd >= 0) refuse(odd, 'is no cuboid, and only cuboids can be scored');
  const scores = doublesOf(score, allocator);
  for (let row = 0; row < scores.length; row++) {
    if (!(Math.abs(scores[row]) < Infinity)) refuse(row, 'has no finite score');
  }
}

function loadTruth(
  { pairing, keyTypes, frames }: PairParams,
  packets: readonly Uint8Array[],
): { groups: KeyTable; attributes: KeyTable; finder: PairFinder } {
  const { length, columns } = decodeBatch(TRUTH_TYPES, packets[0]);
  const [frame, group, volume, vx, vy, attributeNames] = columns;
  const keys = decodeBatch(keyTypes, packets[1]);
  const groups = new KeyTable(keyTypes);
  groups.insert(keys.columns, keys.length, new Int32Array(keys.length));
  const attributes = new KeyTable([STRING]);
  const attribute = new Int32Array(length);
  attributes.insert([attributeNames], length, attribute);
  const isAbsent = columnToValues(attributes.keys()[0]).map((name) => !name);
  for (let row = 0; row < length; row++) if (isAbsent[attribute[row]]) attribute[row] = -1;
  const truth: BoxColumns = {
    frame: integersOf(frame),
    group: integersOf(group),
    cuboids: cuboidsOf(volume),
    velocity: [doublesOf(vx), doublesOf(vy)],
    attribute,
  };
  return { groups, attributes, finder: new PairFinder(pairing, truth, frames, keys.length) };
}

/** Sets `own` to −1 for each row that is not scored, and returns each row's group among the truth's. */
function groupsInTruth(
  own: Int32Array,
  inTruth: Int32Array,
  frame: Int32Array,
  kept: FixedColumn,
  allocator: Allocator,
): Int32Array {
  const group = allocator.take(Int32Array, own.length);
  const isKept = kept.values as Uint8Array;
  for (let row = 0; row < own.length; row++) {
    const isScored = isKept[row] !== 0 && frame[row] > UNKNOWN_FRAME;
    group[row] = isScored ? inTruth[own[row]] : NOT_SCORED;
    if (!isScored) own[row] = -1;
  }
  return group;
}

/** Yields three packets a batch: the keys of its groups, its detections, and their pairs. */
export const pairBatches: PartitionFunction<PairParams, Batch, Uint8Array> = async function* (
  params,
  [batches],
  task,
) {
  const { groups, attributes, finder } = await task.derived(params.truthId, 'pairs', async () =>
    loadTruth(params, await task.broadcast(params.truthId)),
  );
  const workspace = new Workspace();
  const ownGroups = new KeyTable(params.keyTypes);
  for await (const batch of batches) {
    const { length, columns } = batch;
    if (length === 0) continue;
    task.checkCancelled();
    workspace.reset();
    checkBoxes(batch, 'detections', workspace);
    const [frames, kept, volume, score, extra, vx, vy, attributeNames] = columns;
    const [own, attribute] = [workspace.take(Int32Array, length), workspace.take(Int32Array, length)];
    ownGroups.clear();
    ownGroups.insert(columns.slice(BOX_COLUMNS.length), length, own);
    const keys = { length: ownGroups.size, columns: ownGroups.keys() };
    const inTruth = new Int32Array(keys.length);
    groups.lookup(keys.columns, keys.length, inTruth);
    attributes.lookup([attributeNames], length, attribute);

    const frame = integersOf(frames, workspace);
    const group = groupsInTruth(own, inTruth, frame, flatten(kept, workspace) as FixedColumn, workspace);
    const velocity = [doublesOf(vx, workspace), doublesOf(vy, workspace)];
    const nearest = workspace.take(Float64Array, params.pairing.kind === 'nearest' ? length : 0).fill(-1);
    const pairs = finder.find(
      { frame, group, cuboids: cuboidsOf(volume, workspace), velocity, attribute },
      nearest,
    );

    const numbers = [fixedColumn(INT32, frame), fixedColumn(INT32, own), score];
    if (params.hasExtra) numbers.push(nearest.length > 0 ? fixedColumn(FLOAT64, nearest) : extra);
    yield encodeBatch(keys);
    yield encodeBatch({ length, columns: numbers });
    yield encodeBatch({ length: pairs.length, columns: [fixedColumn(FLOAT64, pairs)] });
  }
};
