/** Logic and choice in which each branch sees only the rows that reach it, and so fails on no other. */
import {
  type Allocator,
  type Batch,
  BOOLEAN,
  type Column,
  ColumnBuilder,
  type DataType,
  dictionaryColumn,
  type FixedColumn,
  fixedColumn,
  flatten,
  gather,
  isFlat,
  rowRange,
  selectRows,
  sliceFlat,
  Workspace,
} from '../../columnar/index.js';
import { flaggedRows, isConstant, validityOf } from '../functions/column-access.js';
import type { Node, Selector } from './node.js';

const only = (batch: Batch, rows: Int32Array, allocator: Allocator): Batch =>
  rows.length === batch.length ? batch : selectRows(batch, rows, allocator);

/** The rows of a boolean column that are true. */
export function trueRows(column: Column, allocator: Allocator): Int32Array {
  const { values, validity } = (isFlat(column) ? column : column.values) as FixedColumn;
  const flags = values as Uint8Array;
  const rows = allocator.take(Int32Array, column.length);
  const at = column.layout === 'dictionary' ? column.indices : null;
  let count = 0;
  if (column.layout === 'runs') {
    column.ends.forEach((end, run) => {
      if (!flags[run] || validity?.[run] === 0) return;
      for (let row = run === 0 ? 0 : column.ends[run - 1]; row < end; row++) rows[count++] = row;
    });
  } else {
    for (let row = 0; row < rows.length; row++) {
      const entry = at ? at[row] : row;
      rows[count] = row;
      count += flags[entry] & (validity ? validity[entry] : 1);
    }
  }
  return rows.subarray(0, count);
}

/** The rows that pass every selector, each of which sees only what the ones before it passed. */
export function selectInTurn([first, ...others]: readonly Selector[]): Selector {
  const scratch = new Workspace();
  return (batch, allocator) => {
    let rows = first(batch, allocator);
    for (const select of others) {
      if (rows.length === 0) break;
      scratch.reset();
      const kept = select(only(batch, rows, scratch), scratch);
      for (let i = 0; i < kept.length; i++) rows[i] = rows[kept[i]];
      rows = rows.subarray(0, kept.length);
    }
    return rows;
  };
}

/** `decisive` is the value of a term that settles a row: 0 for `and`, 1 for `or`. */
export function connectiveNode(terms: readonly Node[], decisive: number): Node {
  const scratch = new Workspace();
  return (batch, allocator) => {
    const result = allocator.take(Uint8Array, batch.length).fill(decisive ^ 1);
    const known = allocator.take(Uint8Array, batch.length).fill(1);
    let open = rowRange(0, batch.length, allocator);
    for (const term of terms) {
      if (open.length === 0) break;
      scratch.reset();
      const { values, validity } = flatten(term(only(batch, open, scratch), scratch), scratch) as FixedColumn;
      let count = 0;
      for (let i = 0; i < open.length; i++) {
        const row = open[i];
        const valid = !validity || validity[i] === 1;
        if (valid && values[i] === decisive) {
          result[row] = decisive;
          known[row] = 1;
        } else {
          if (!valid) known[row] = 0;
          open[count++] = row;
        }
      }
      open = open.subarray(0, count);
    }
    return fixedColumn(BOOLEAN, result, known.includes(0) ? known : null);
  };
}

/** Says which of a batch's rows it takes, ascending, and gives their values if there are any. */
type Branch = (batch: Batch, allocator: Allocator) => { taken: Int32Array; values?: Column };

/** The last branch takes every row that is left. */
function firstTaken(type: DataType, branches: readonly Branch[], otherwise: Node): Node {
  const scratch = new Workspace();
  const entries = new ColumnBuilder(type);
  const all: readonly Branch[] = [
    ...branches,
    (batch, allocator) => ({
      taken: rowRange(0, batch.length, allocator),
      values: otherwise(batch, allocator),
    }),
  ];
  return (batch, allocator) => {
    const places = allocator.take(Int32Array, batch.length);
    let open = rowRange(0, batch.length, allocator);
    entries.clear();
    for (const branch of all) {
      if (open.length === 0) break;
      scratch.reset();
      const { taken, values } = branch(only(batch, open, scratch), scratch);
      if (!values) continue;
      const constant = !isFlat(values) && isConstant(values);
      for (let i = 0; i < taken.length; i++) places[open[taken[i]]] = entries.length + (constant ? 0 : i);
      entries.append(constant ? sliceFlat(values.values, 0, 1) : values);
      open = withoutPlaces(open, taken);
    }
    return dictionaryColumn(entries.build(), places);
  };
}

/** Removes the places `taken` from `open`. */
function withoutPlaces(open: Int32Array, taken: Int32Array): Int32Array {
  const count = open.length - taken.length;
  for (let i = 0, next = 0; i - next < count; i++) {
    if (next < taken.length && taken[next] === i) next++;
    else open[i - next] = open[i];
  }
  return open.subarray(0, count);
}

export function caseNode(
  type: DataType,
  whens: readonly (readonly [Selector, Node])[],
  otherwise: Node,
): Node {
  const branches = whens.map(([condition, value]): Branch => (batch, allocator) => {
    const taken = condition(batch, allocator);
    return { taken, values: taken.length > 0 ? value(only(batch, taken, allocator), allocator) : undefined };
  });
  return firstTaken(type, branches, otherwise);
}

export function coalesceNode(type: DataType, candidates: readonly Node[]): Node {
  const branches = candidates.slice(0, -1).map((candidate): Branch => (batch, allocator) => {
    const values = candidate(batch, allocator);
    const validity = validityOf(values, allocator);
    if (!validity) return { taken: rowRange(0, batch.length, allocator), values };
    const taken = flaggedRows(validity, allocator);
    return { taken, values: gather(values, taken, allocator) };
  });
  return firstTaken(type, branches, candidates[candidates.length - 1]);
}
