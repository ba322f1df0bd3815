/** UNION, INTERSECT and EXCEPT. Columns pair by position, and nulls equal each other. */
import { COUNT, sameType, typeName } from '../../columnar/index.js';
import { QueryError } from '../../errors.js';
import { compareCrs, crsName, crsOf } from '../../formats/crs/index.js';
import {
  allOf,
  type ColumnRef,
  define,
  type Expr,
  newColumn,
  passThrough,
  type WindowCall,
} from '../expression/index.js';
import { call, cast, commonType } from '../functions/index.js';
import { distinct, join, keepColumns, project } from './build.js';
import type { Plan } from './plan.js';
import { outputOf, withFreshIds } from './traverse.js';

function checkSameCrs(operation: string, left: readonly ColumnRef[], right: readonly ColumnRef[]): void {
  const [a, b] = [crsOf(left), crsOf(right)];
  if (a === undefined || b === undefined || compareCrs(a, b) !== 'different') return;
  throw new QueryError(
    'CRS_MISMATCH',
    `One side of ${operation} is in ${crsName(a)} and the other in ${crsName(b)}. Convert one with toCrs.`,
  );
}

/** The inputs, each cast to the columns' common types. */
function align(operation: string, inputs: readonly Plan[]): Plan[] {
  const [first, ...rest] = inputs.map(outputOf);
  const uneven = rest.find((output) => output.length !== first.length);
  if (uneven) {
    throw new QueryError(
      'COLUMN_COUNT',
      `The two sides of ${operation} must have the same number of columns, but have ${first.length} and ${uneven.length}.`,
    );
  }
  const placed = [first, ...rest].filter((output) => crsOf(output) !== undefined);
  for (const output of placed.slice(1)) checkSameCrs(operation, placed[0], output);
  const types = first.map(({ name, type }, i) =>
    rest.reduce((soFar, output) => {
      const common = commonType(soFar, output[i].type);
      if (common) return common;
      throw new QueryError(
        'TYPE_MISMATCH',
        `Column ${i + 1} (\`${name}\`) of ${operation} is ${typeName(soFar)} on one side and ${typeName(output[i].type)} on the other.`,
      );
    }, type),
  );
  const metadata = first.map((_, i) => [first, ...rest].find((output) => output[i].metadata)?.[i].metadata);
  return inputs.map((input) =>
    project(
      input,
      outputOf(input).map((column, i) => ({
        column: newColumn({ name: column.name, type: types[i], metadata: metadata[i] }),
        value: sameType(column.type, types[i]) ? column : cast(column, types[i]),
      })),
    ),
  );
}

/** Keeps duplicates. The columns take the first input's names. */
export function union(inputs: readonly Plan[]): Plan {
  const aligned = align('UNION', inputs);
  const output = outputOf(aligned[0]).map(newColumn);
  // A loop of unions makes one wide node, not a deep tree.
  const branches = inputs.flatMap((input, i) =>
    input.kind === 'union' && input.output.every(({ type }, at) => sameType(type, output[at].type))
      ? input.inputs
      : [aligned[i]],
  );
  return { kind: 'union', inputs: branches, output };
}

/** Numbers the copies of each row, so that the n-th copy on one side meets the n-th on the other. */
function numberCopies(input: Plan): Plan {
  const columns = outputOf(input);
  const copy: WindowCall = {
    kind: 'window',
    call: { kind: 'aggregate', name: 'count', args: [], type: COUNT },
    partitionBy: columns,
    orderBy: [],
    frame: { unit: 'rows', end: 0 },
    type: COUNT,
  };
  return project(input, [...columns.map(passThrough), define('copy', copy)]);
}

/** True where each of `left` is not distinct from its partner in `right`. */
export function sameValues(left: readonly ColumnRef[], right: readonly ColumnRef[]): Expr {
  return allOf(left.map((column, i) => call('<=>', [column, right[i]])));
}

export function setOperation(
  operation: 'INTERSECT' | 'EXCEPT',
  all: boolean,
  first: Plan,
  second: Plan,
): Plan {
  const aligned = align(operation, [first, withFreshIds(second).plan]);
  const [left, right] = all ? aligned.map(numberCopies) : [distinct(aligned[0]), aligned[1]];
  const type = operation === 'INTERSECT' ? 'semi' : 'anti';
  return keepColumns(
    join(type, left, right, sameValues(outputOf(left), outputOf(right))),
    outputOf(aligned[0]),
  );
}
