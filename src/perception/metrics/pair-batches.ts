/** A task's side of scoring: from batches of detections to the few numbers that the driver needs. */
import {
  type Batch,
  type DataType,
  decodeBatch,
  encodeBatch,
  fixedColumn,
  type FlatColumn,
  FLOAT64,
  FRESH,
  gather,
  INT32,
  KeyTable,
  splitBatch,
  STRING,
} from '../../columnar/index.js';
import { doublesOf } from '../../dataframe/volume-columns.js';
import type { PartitionFunction } from '../../rdd/in-task.js';
import { BoxSelector, floatsOf, integersOf } from './box-selector.js';
import type { Pairing, Ranges } from './contract.js';
import { PairFinder } from './pair-finder.js';
import { HeapArrays, kernel } from './scoring-kernel.js';

export interface PairParams {
  readonly pairing: Pairing;
  readonly ranges?: Ranges;
  /** The broadcast of the truth, of its groups' keys, of its attributes and of the vehicle's places. */
  readonly truthId: string;
  /** Of its frame, group, attribute, vx, vy and fields. */
  readonly truthTypes: readonly DataType[];
  readonly keyTypes: readonly DataType[];
  readonly hasExtra: boolean;
}

/**
 * The packets that a batch gives. First its groups: the number that its detections carry, their count, and the keys.
 * Then the counts of all detections and of those in unknown frames, followed by the frames that have any. Then each
 * scored detection's frame, group, score and perhaps extra number, and last the pairs.
 */
export const packetTypes = ({ keyTypes, hasExtra }: PairParams): DataType[][] => [
  [INT32, INT32, ...keyTypes],
  [INT32],
  [INT32, INT32, FLOAT64, ...(hasExtra ? [FLOAT64] : [])],
  [FLOAT64],
];

interface LoadedTruth {
  readonly heap: HeapArrays;
  readonly groups: KeyTable;
  readonly attributes: KeyTable;
  readonly egos: Float64Array;
  readonly finder: PairFinder;
}

function tableOf(types: readonly DataType[], packet: Uint8Array): KeyTable {
  const { length, columns } = decodeBatch(types, packet);
  const table = new KeyTable(types);
  table.insert(columns, length, new Int32Array(length));
  return table;
}

function loadTruth(
  { pairing, truthTypes, keyTypes }: PairParams,
  packets: readonly Uint8Array[],
): LoadedTruth {
  const { columns } = decodeBatch(truthTypes, packets[0]);
  const [frame, group, attribute] = columns.slice(0, 3).map((column) => integersOf(column));
  const [vx, vy, ...fields] = columns.slice(3).map((column) => floatsOf(column, FRESH));
  const [groups, attributes] = [tableOf(keyTypes, packets[1]), tableOf([STRING], packets[2])];
  const heap = new HeapArrays();
  const egos = heap.hold(doublesOf(decodeBatch([FLOAT64], packets[3]).columns[0]));
  const truth = { frame, group, fields, velocity: [vx, vy], attribute };
  return {
    heap,
    groups,
    attributes,
    egos,
    finder: new PairFinder(pairing, truth, egos.length / 2, groups.size, heap),
  };
}

const packetOf = (...columns: FlatColumn[]): Uint8Array =>
  encodeBatch({ length: columns[0].length, columns });

function pairBatch(
  batch: Batch,
  selector: BoxSelector,
  truth: LoadedTruth,
  params: PairParams,
): Uint8Array[] {
  const { heap } = selector;
  const selection = selector.select(batch);
  const { rows, frame, group, score, keys, counts, met, unknown } = selection;
  // A group has the truth's number for it, or else one past those, which the driver replaces.
  const ids = heap.take(Int32Array, counts.length);
  truth.groups.lookup(keys, ids.length, ids);
  for (let own = 0, next = truth.groups.size; own < ids.length; own++) if (ids[own] < 0) ids[own] = next++;
  kernel('renumber', group, group.length, ids);

  const [, , , extra, vx, vy, attributeNames] = batch.columns;
  const attribute = heap.take(Int32Array, batch.length);
  truth.attributes.lookup([attributeNames], batch.length, attribute);
  const velocity = [floatsOf(vx, heap), floatsOf(vy, heap)];
  const { pairs, nearest } = truth.finder.find({ ...selection, velocity, attribute }, heap);

  const frames = heap.take(Int32Array, met.length + 2);
  frames.set([batch.length, unknown]);
  frames.set(met, 2);
  const numbers: FlatColumn[] = [
    fixedColumn(INT32, frame),
    fixedColumn(INT32, group),
    fixedColumn(FLOAT64, score),
  ];
  if (params.hasExtra) numbers.push(nearest ? fixedColumn(FLOAT64, nearest) : gather(extra, rows, heap));
  return [
    packetOf(fixedColumn(INT32, ids), fixedColumn(INT32, counts), ...keys),
    packetOf(fixedColumn(INT32, frames)),
    packetOf(...numbers),
    packetOf(fixedColumn(FLOAT64, pairs)),
  ];
}

export const pairBatches: PartitionFunction<PairParams, Batch, Uint8Array> = async function* (
  params,
  [batches],
  task,
) {
  const truth = await task.derived(
    params.truthId,
    'pairs',
    async () => loadTruth(params, await task.broadcast(params.truthId)),
    ({ heap }) => heap.release(),
  );
  const selector = new BoxSelector('detections', params.keyTypes, params.ranges, truth.egos);
  try {
    for await (const whole of batches) {
      task.checkCancelled();
      for (const batch of splitBatch(whole)) yield* pairBatch(batch, selector, truth, params);
    }
  } finally {
    selector.release();
  }
};
