/** A task's side of `toCrs`. */
import { type Batch, type FixedColumn, fixedColumn, flatten, FLOAT64, Workspace } from '../columnar/index.js';
import { createTransformer, type Transform } from '../formats/crs/index.js';
import type { PartitionFunction } from '../rdd/in-task.js';

export interface TransformParams {
  readonly transform: Transform;
  /** The positions of x, y and z, which are float64. That of z is -1 if there is none. */
  readonly axes: readonly number[];
}

export const transformBatches: PartitionFunction<TransformParams, Batch, Batch> = async function* (
  { transform, axes },
  [batches],
) {
  const transformer = createTransformer(transform);
  const workspace = new Workspace();
  for await (const { length, columns } of batches) {
    workspace.reset();
    const known = workspace.take(Uint8Array, length).fill(1);
    const given = axes.map((position) =>
      position < 0 ? undefined : (flatten(columns[position], workspace) as FixedColumn),
    );
    // Coordinates that depend on each other are null together.
    const coupled = transform.spatial ? 3 : 2;
    const [x, y, z] = given.map((column, axis) => {
      const values = workspace.take(Float64Array, length);
      if (column) values.set(column.values as Float64Array);
      else values.fill(0);
      column?.validity?.forEach((valid, row) => {
        if (!valid) values[row] = NaN;
        if (!valid && axis < coupled) known[row] = 0;
      });
      return values;
    });
    transformer(x, y, z, length);
    const validity = known.includes(0) ? known : null;
    const moved = [x, y, z].map((values, axis) =>
      fixedColumn(FLOAT64, values, axis < coupled ? validity : given[axis]?.validity),
    );
    yield { length, columns: columns.map((column, position) => moved[axes.indexOf(position)] ?? column) };
  }
};
