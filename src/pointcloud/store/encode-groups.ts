/** A task's side of building a store: sorted points to Parquet row groups, each with its codes and its box. */
import { type Batch, sliceBatch, Workspace } from '../../columnar/index.js';
import { chunkToPacket } from '../../dataframe/tasks/write.js';
import { doublesOf } from '../../dataframe/volume-columns.js';
import { writerNamed } from '../../formats/in-task.js';
import type { Group } from '../../formats/store/index.js';
import { encodeMorton, type MortonGrid } from '../../geometry/morton.js';
import type { PlainData } from '../../plain-data.js';
import type { Packet, PartitionFunction } from '../../rdd/in-task.js';

export interface EncodeParams {
  /** Of the Parquet writer. */
  readonly settings: PlainData;
  readonly groupRows: number;
  readonly grid: MortonGrid;
  /** The positions of x, y and z. */
  readonly axes: readonly number[];
}

export interface GroupInfo {
  readonly parquet: PlainData;
  readonly group: Group;
}

/** Rows that have gone to the writer. `end` counts from the start of the partition. */
interface Run extends Pick<Group, 'first' | 'last' | 'box'> {
  readonly end: number;
}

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

function runOf(points: readonly Float64Array[], grid: MortonGrid, end: number): Run {
  const [x, y, z] = points.map((values) => Float64Array.of(values[0], values.at(-1)!));
  const codes = new BigInt64Array(2);
  encodeMorton(grid, x, y, z, codes);
  const extremes = points.map(extremesOf);
  const box = [0, 1].flatMap((side) => extremes.map((pair) => pair[side]));
  return { first: codes[0], last: codes[1], box, end };
}

export const encodeGroups: PartitionFunction<EncodeParams, Batch, Packet> = async function* (
  params,
  [batches],
) {
  const { settings, groupRows, grid, axes } = params;
  const workspace = new Workspace();
  let runs: Run[] = [];
  let given = 0;

  // Cut where row groups end. One of very wide rows ends sooner, and then shares a run with the next.
  async function* noted(): AsyncGenerator<Batch> {
    for await (const batch of batches) {
      for (let start = 0; start < batch.length;) {
        const rows = sliceBatch(
          batch,
          start,
          Math.min(batch.length, start + groupRows - (given % groupRows)),
        );
        start += rows.length;
        given += rows.length;
        workspace.reset();
        runs.push(
          runOf(
            axes.map((axis) => doublesOf(rows.columns[axis], workspace)),
            grid,
            given,
          ),
        );
        yield rows;
      }
    }
  }

  let encoded = 0;
  for await (const { bytes, rows, info } of (await writerNamed('parquet')).encode(noted(), settings)) {
    encoded += rows;
    const own = runs.slice(0, runs.findIndex(({ end }) => end >= encoded) + 1);
    runs = runs.filter(({ end }) => end > encoded);
    const box = own[0].box.map((_, i) => (i < 3 ? Math.min : Math.max)(...own.map((run) => run.box[i])));
    const group = { first: own[0].first, last: own.at(-1)!.last, rows, bytes: bytes.length, box };
    yield chunkToPacket({ bytes, rows, info: { parquet: info, group } satisfies GroupInfo, key: [] });
  }
};
