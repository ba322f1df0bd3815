/** Giving each partition copies of the rows on either side of it. */
import {
  type Batch,
  BOOLEAN,
  columnFromValues,
  concatBatches,
  constantColumn,
  type DataType,
  decodeBatch,
  encodeBatch,
  sliceBatch,
} from '../columnar/index.js';
import { DataFrame, newColumn } from '../dataframe/index.js';
import { datasetOf, estimateRows, planOf } from '../dataframe/stages.js';
import { QueryError } from '../errors.js';
import type { Dataset, JobOptions, Packet, PartitionFunction, Step } from '../rdd/index.js';

interface Params {
  readonly types: readonly DataType[];
  readonly rows: number;
}

type Sides = readonly [before: Packet, after: Packet];

const firstRows = (batch: Batch, rows: number): Batch => sliceBatch(batch, 0, Math.min(rows, batch.length));
const lastRows = (batch: Batch, rows: number): Batch =>
  sliceBatch(batch, Math.max(0, batch.length - rows), batch.length);

/** Yields the partition's first rows, and then its last. */
export const findEnds: PartitionFunction<Params, Batch, Packet> = async function* (
  { types, rows },
  [batches],
) {
  let head: Batch = concatBatches(types, []);
  let tail = head;
  for await (const batch of batches) {
    if (head.length < rows) head = concatBatches(types, [head, firstRows(batch, rows - head.length)]);
    tail = lastRows(concatBatches(types, [tail, lastRows(batch, rows)]), rows);
  }
  yield* [head, tail].map(encodeBatch);
};

export const passSides: PartitionFunction<Params, Sides, Sides> = (_, [sides]) => sides;

export const addSides: PartitionFunction<Params, unknown, Batch> = async function* ({ types }, [own, sides]) {
  const marked = ({ length, columns }: Batch, isCopy: boolean): Batch => ({
    length,
    columns: [...columns, constantColumn(columnFromValues(BOOLEAN, [isCopy]), length)],
  });
  for await (const packets of sides as AsyncIterable<Sides>) {
    const [before, after] = packets.map((packet) => decodeBatch(types, packet));
    if (before.length > 0) yield marked(before, true);
    for await (const batch of own as AsyncIterable<Batch>) yield marked(batch, false);
    if (after.length > 0) yield marked(after, true);
  }
};

/** A partition may be shorter than the overlap, which then reaches past it. */
function sidesOf(ends: readonly Batch[], { types, rows }: Params): Sides[] {
  const count = ends.length / 2;
  const before: Batch[] = [concatBatches(types, [])];
  const after = [...before];
  for (let i = 1; i < count; i++) {
    before.push(lastRows(concatBatches(types, [before[i - 1], ends[2 * i - 1]]), rows));
    after.push(firstRows(concatBatches(types, [ends[2 * (count - i)], after[i - 1]]), rows));
  }
  return before.map((batch, i) => [encodeBatch(batch), encodeBatch(after[count - 1 - i])]);
}

/** Adds the column `halo`, which is true in the copies. */
export function withOverlap(frame: DataFrame, rows: number): DataFrame {
  const { context, relation } = frame;
  const { engine } = context;
  if (frame.columns.includes('halo')) {
    throw new QueryError('DUPLICATE_COLUMN', 'The points have a column named halo already. Rename it first.');
  }
  const input = planOf(relation);
  const params: Params = { types: relation.columns.map(({ type }) => type), rows };
  const step = (name: string): Step => ({ name, fn: { module: 'pointcloud/overlap.js', name, params } });

  async function dataset(options: JobOptions): Promise<Dataset<Batch>> {
    const own = await datasetOf(context, input, options);
    const ends: Batch[] = [];
    for await (const { packet } of engine.run(engine.transform([own], step('findEnds')), options)) {
      ends.push(decodeBatch(params.types, packet));
    }
    return engine.transform([own, engine.source(sidesOf(ends, params), step('passSides'))], step('addSides'));
  }

  const output = [...relation.columns, { name: 'halo', type: BOOLEAN }].map(newColumn);
  const guess = estimateRows(input).generous;
  const plan = {
    kind: 'external',
    name: 'Overlapping',
    madeFrom: [input],
    output,
    rows: guess,
    dataset,
  } as const;
  return new DataFrame(context, { plan, columns: output, hidden: [] });
}
