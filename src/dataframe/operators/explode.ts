import {
  BATCH_ROWS,
  type Column,
  dictionaryColumn,
  fixedColumn,
  flatten,
  type FlatColumn,
  gather,
  INT32,
  type ListColumn,
  nullColumn,
  selectRows,
  Workspace,
} from '../../columnar/index.js';
import { compileExpressions } from '../evaluate/index.js';
import type { ExplodeSpec, Operator } from '../physical/operator.js';
import { columnChooser } from './output-columns.js';

/** The items at `indices`, and null where `present` is 0. */
function itemsOrNulls(
  items: FlatColumn,
  indices: Int32Array,
  present: Uint8Array,
  workspace: Workspace,
): Column {
  if (items.length === 0) return nullColumn(items.type, indices.length);
  const gathered = gather(items, indices, workspace);
  return { ...gathered, validity: gathered.validity?.map((valid, i) => valid & present[i]) ?? present };
}

export const explode: Operator<ExplodeSpec> = async function* (spec, [input], { task }) {
  const evaluate = compileExpressions([spec.list], input.columns, task);
  const choose = columnChooser([...input.columns, spec.position, spec.item], spec.output);
  const [rows, positions, indices] = [0, 1, 2].map(() => new Int32Array(BATCH_ROWS));
  const present = new Uint8Array(BATCH_ROWS);
  const [lists, workspace] = [new Workspace(), new Workspace()];

  for await (const batch of input.batches()) {
    lists.reset();
    const { offsets, items, validity } = flatten(evaluate(batch)[0], lists) as ListColumn;
    for (let row = 0, position = 0; row < batch.length;) {
      let length = 0;
      while (row < batch.length && length < BATCH_ROWS) {
        const size = validity && !validity[row] ? 0 : offsets[row + 1] - offsets[row];
        if (size > 0 || spec.outer) {
          rows[length] = row;
          positions[length] = position;
          indices[length] = size > 0 ? offsets[row] + position : 0;
          present[length++] = +(size > 0);
        }
        if (++position < size) continue;
        position = 0;
        row++;
      }
      workspace.reset();
      const padded = present.subarray(0, length).includes(0) ? present.subarray(0, length) : null;
      const columns = [
        ...selectRows(batch, rows.subarray(0, length), workspace).columns,
        fixedColumn(INT32, positions.subarray(0, length), padded),
        padded
          ? itemsOrNulls(items, indices.subarray(0, length), padded, workspace)
          : dictionaryColumn(items, indices.subarray(0, length)),
      ];
      if (length > 0) yield choose({ length, columns });
    }
  }
};
