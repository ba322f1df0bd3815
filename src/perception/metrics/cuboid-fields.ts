/**
 * Scoring reads a box as the numbers that it was made from. Making a `volume` of each, with the sine and cosine of
 * its yaw, would cost more than matching it.
 */
import { FRESH } from '../../columnar/index.js';
import {
  type ColumnRef,
  DataFrame,
  define,
  type Expr,
  passThrough,
  type Plan,
  project,
} from '../../dataframe/index.js';
import { CUBOID_FIELDS, type CuboidColumns, yawsToQuaternions } from '../../geometry/volumes.js';
import { findColumn } from '../layouts/tables.js';

export const FIELDS_WITH_YAW = 7;

export type Floats = Float32Array | Float64Array;

const fieldName = (field: number): string => `_box${field}`;

/** An expression for a column as floats. Those of 32 bits are widened only where they are used. */
export const asFloat = ({ relation }: DataFrame, name: string): string =>
  findColumn(relation, name)!.type.kind === 'float32' ? name : `double(${name})`;

const unwidened = (value: Expr): Expr =>
  value.kind === 'call' && value.name === 'cast' && value.args[0].type.kind === 'float32'
    ? value.args[0]
    : value;

/** The plan with the arguments of the call that made `volume`, if only projections and filters came after it. */
function withArguments(plan: Plan, volume: ColumnRef): { plan: Plan; fields: ColumnRef[] } | undefined {
  if (plan.kind === 'filter') {
    const below = withArguments(plan.input, volume);
    return below && { plan: { ...plan, input: below.plan }, fields: below.fields };
  }
  if (plan.kind !== 'project') return undefined;
  const { value } = plan.columns.find(({ column }) => column.id === volume.id)!;
  if (value.kind === 'column') {
    const below = withArguments(plan.input, value);
    return (
      below && { ...below, plan: project(below.plan, [...plan.columns, ...below.fields.map(passThrough)]) }
    );
  }
  if (value.kind !== 'call' || !['stored_cuboid', 'cuboid'].includes(value.name)) return undefined;
  const args = value.args.slice(value.name === 'cuboid' ? 0 : 3);
  const added = args.map((arg, field) => define(fieldName(field), unwidened(arg)));
  return {
    plan: project(plan.input, [...plan.columns, ...added]),
    fields: added.map(({ column }) => column),
  };
}

/** Adds `_box0`, `_box1`, …: the centre, the sizes, and then a yaw or a quaternion. */
export function withFields(boxes: DataFrame): DataFrame {
  const { context, relation } = boxes;
  const made = withArguments(relation.plan, findColumn(relation, 'volume')!);
  if (made)
    return new DataFrame(context, {
      ...relation,
      plan: made.plan,
      columns: [...relation.columns, ...made.fields],
    });
  return boxes.withColumns(
    Object.fromEntries(CUBOID_FIELDS.map((name, field) => [fieldName(field), `volume.${name}`])),
  );
}

export const fieldColumns = (boxes: DataFrame): string[] =>
  CUBOID_FIELDS.map((_, field) => fieldName(field)).filter((name) => boxes.columns.includes(name));

/** The fields as float64, with a quaternion. */
export function cuboidsOf(fields: readonly Floats[], allocator = FRESH): CuboidColumns {
  const take = (): Float64Array => allocator.take(Float64Array, fields[0].length);
  const doubles = fields.map((values) => {
    if (values instanceof Float64Array) return values;
    const widened = take();
    widened.set(values);
    return widened;
  });
  if (fields.length > FIELDS_WITH_YAW) return doubles;
  const [qw, zeros, qz] = [take(), take().fill(0), take()];
  yawsToQuaternions(doubles.pop()!, qw, qz);
  return [...doubles, qw, zeros, zeros, qz];
}
