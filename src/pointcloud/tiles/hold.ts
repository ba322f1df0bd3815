/** The step that evaluates the input once, and sums it up for the driver. */
import {
  type Batch,
  bytesOf,
  encodeBatch,
  finishHash,
  fixedColumn,
  type FixedColumn,
  flatten,
  UINT8,
  Workspace,
} from '../../columnar/index.js';
import { emptyBox } from '../../geometry/cells.js';
import type { Xyz } from '../../geometry/point-search.js';
import type { PartitionFunction, RoutedPacket } from '../../rdd/in-task.js';
import { positionsOf } from '../neighbours/rows.js';
import { QUERY, ROLE, ROWS, SOURCE, SUMMARIES } from './contract.js';

/** Beyond this, a coordinate is a marker for a missing one. */
const FARTHEST = 1e9;
/** The sample thins out as the partition grows, up to one point in this many. */
const MOST_STRIDE = 1024;

class Summary {
  private rows = 0;
  private points = 0;
  private next = 0;
  private readonly box = Float64Array.from(emptyBox());
  private readonly sample: number[] = [];

  /** Fills `roles`, and takes in the points that have one. */
  add([x, y, z]: Xyz, isSource: Uint8Array, isQuery: Uint8Array, roles: Uint8Array): void {
    const { box } = this;
    for (let row = 0; row < roles.length; row++) {
      const isPlaced =
        Math.abs(x[row]) <= FARTHEST && Math.abs(y[row]) <= FARTHEST && Math.abs(z[row]) <= FARTHEST;
      roles[row] = isPlaced ? isSource[row] * SOURCE + isQuery[row] * QUERY : 0;
      if (roles[row] === 0) continue;
      if (isSource[row]) {
        if (x[row] < box[0]) box[0] = x[row];
        if (y[row] < box[1]) box[1] = y[row];
        if (z[row] < box[2]) box[2] = z[row];
        if (x[row] > box[3]) box[3] = x[row];
        if (y[row] > box[4]) box[4] = y[row];
        if (z[row] > box[5]) box[5] = z[row];
      }
      if (this.points++ < this.next) continue;
      const stride = Math.min(MOST_STRIDE, 1 + (this.points >> 8));
      this.sample.push(x[row], y[row], stride);
      this.next += 1 + ((finishHash(this.points) >>> 0) % (2 * stride - 1));
    }
    this.rows += roles.length;
  }

  encode(): Uint8Array {
    return bytesOf(Float64Array.from([this.rows, this.points, ...this.box].concat(this.sample)));
  }
}

/** In place of the role, the input has two booleans, which are never null: whether a row is a source, and a query. */
export const holdRows: PartitionFunction<null, Batch, RoutedPacket> = async function* (_, [batches]) {
  const summary = new Summary();
  const workspace = new Workspace();
  for await (const batch of batches) {
    const { length, columns } = batch;
    if (length === 0) continue;
    workspace.reset();
    const [isSource, isQuery] = [ROLE, ROLE + 1].map(
      (position) => (flatten(columns[position], workspace) as FixedColumn).values as Uint8Array,
    );
    const roles = workspace.take(Uint8Array, length);
    summary.add(positionsOf(batch, workspace), isSource, isQuery, roles);
    const held = columns.toSpliced(ROLE, 2, fixedColumn(UINT8, roles));
    yield { reducer: ROWS, packet: encodeBatch({ length, columns: held }) };
  }
  yield { reducer: SUMMARIES, packet: summary.encode() };
};
