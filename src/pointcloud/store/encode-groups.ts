/** A task's side of building a store: sorted points to Parquet row groups, each with its codes and its box. */
import {
  Arena,
  type Batch,
  BatchBuilder,
  batchBytes,
  type DataType,
  firstPast,
  type FlatBatch,
  sliceBatch,
  Workspace,
} from '../../columnar/index.js';
import { chunkToPacket } from '../../dataframe/tasks/write.js';
import { doublesOf } from '../../dataframe/volume-columns.js';
import { writerNamed } from '../../formats/in-task.js';
import type { Group } from '../../formats/store/index.js';
import { mortonCode, type MortonGrid } from '../../geometry/morton.js';
import type { PlainData } from '../../plain-data.js';
import type { Packet, PartitionFunction } from '../../rdd/in-task.js';

export interface EncodeParams {
  /** Of the Parquet writer. */
  readonly settings: object;
  readonly types: readonly DataType[];
  readonly groupRows: number;
  readonly grid: MortonGrid;
  /** The positions of x, y and z. */
  readonly axes: readonly number[];
}

export interface GroupInfo {
  readonly parquet: PlainData;
  readonly group: Group;
}

type Extent = Pick<Group, 'first' | 'last' | 'box'>;

const GROUP_BYTES = 16 << 20;
/** A row group may be this much shorter than the longest, to end at a seam. */
const SHORTEST_SHARE = 0.2;

function extremesOf(values: Float64Array): [min: number, max: number] {
  let min = Infinity;
  let max = -Infinity;
  for (let i = 0; i < values.length; i++) {
    const value = values[i];
    if (value < min) min = value;
    if (!(value <= max)) max = value === value ? value : Infinity;
  }
  return [min, max];
}

/** Ends row groups at the widest seams of the octree, so that each is a compact box and few meet a query. */
class GroupCutter {
  /** Of the group that was yielded last. */
  extent!: Extent;
  private readonly held: BatchBuilder;
  private readonly spare: BatchBuilder;
  private readonly arena = new Arena();
  private readonly workspace = new Workspace(this.arena);
  private points: Float64Array[] = [];

  constructor(private readonly params: EncodeParams) {
    [this.held, this.spare] = [0, 1].map(() => new BatchBuilder(params.types, 0, this.arena));
  }

  async *groups(batches: AsyncIterable<Batch>): AsyncGenerator<FlatBatch> {
    try {
      for await (const batch of batches) {
        this.held.append(batch);
        yield* this.cut(false);
      }
      yield* this.cut(true);
    } finally {
      this.arena.release();
    }
  }

  private *cut(isLast: boolean): Generator<FlatBatch> {
    const { held, spare, params } = this;
    const rows = held.build();
    const most = Math.min(params.groupRows, Math.ceil((GROUP_BYTES * rows.length) / (1 + batchBytes(rows))));
    if (rows.length <= most && !isLast) return;
    this.workspace.reset();
    this.points = params.axes.map((axis) => doublesOf(rows.columns[axis], this.workspace));
    let start = 0;
    while (rows.length - start > (isLast ? 0 : most)) {
      const end =
        rows.length - start <= most
          ? rows.length
          : this.seam(start + Math.floor(SHORTEST_SHARE * most), start + most);
      const extremes = this.points.map((values) => extremesOf(values.subarray(start, end)));
      const box = [0, 1].flatMap((side) => extremes.map((pair) => pair[side]));
      this.extent = { first: this.codeAt(start), last: this.codeAt(end - 1), box };
      spare.append(sliceBatch(rows, start, end));
      yield spare.build();
      spare.clear();
      start = end;
    }
    if (isLast) return;
    // The rest moves to the front by way of the spare builder, so that only one of the two grows large.
    spare.append(sliceBatch(rows, start, rows.length));
    held.clear();
    held.append(spare.build());
    spare.clear();
  }

  /** The row after `from`, and up to `to`, at which the highest bit of the code changes. */
  private seam(from: number, to: number): number {
    const [low, high] = [this.codeAt(from), this.codeAt(to)];
    if (low === high) return to;
    const lowerBits = BigInt((low ^ high).toString(2).length - 1);
    const seam = (high >> lowerBits) << lowerBits;
    return firstPast(from + 1, to, (row) => this.codeAt(row) >= seam);
  }

  private codeAt(row: number): bigint {
    return mortonCode(
      this.params.grid,
      this.points.map((values) => values[row]),
    );
  }
}

export const encodeGroups: PartitionFunction<EncodeParams, Batch, Packet> = async function* (
  params,
  [batches],
) {
  const cutter = new GroupCutter(params);
  const writer = await writerNamed('parquet');
  const settings = { ...params.settings, groupPerBatch: true };
  for await (const { bytes, rows, info } of writer.encode(cutter.groups(batches), settings)) {
    const group = { ...cutter.extent, rows, bytes: bytes.length };
    yield chunkToPacket({ bytes, rows, info: { parquet: info, group } satisfies GroupInfo, key: [] });
  }
};
