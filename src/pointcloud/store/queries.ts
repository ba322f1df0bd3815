/** A box, and the nearest points. Any frame of points can answer these, and a store reads little to. */
import { DataFrame, functions, type Relation } from '../../dataframe/index.js';
import { UsageError } from '../../errors.js';
import { StoreSource } from '../../formats/store/index.js';
import { axesOf, checkWhole } from '../arguments.js';

const { col, distance, point } = functions;

/** `box` is the least x, y and z and then the greatest. Its faces belong to it. */
export function pointsInBox(points: DataFrame, box: readonly number[]): DataFrame {
  return axesOf(points.relation.columns).reduce(
    (kept, { name }, axis) => kept.filter(col<number>(name).between(box[axis], box[axis + 3])),
    points,
  );
}

function narrowed(relation: Relation, to: readonly number[], k: number): Relation {
  const { plan } = relation;
  if (plan.kind !== 'scan' || !(plan.source instanceof StoreSource)) return relation;
  return { ...relation, plan: { ...plan, source: plan.source.near(to, k) } };
}

export function nearestPoints(points: DataFrame, to: readonly number[], k: number): DataFrame {
  if (!Array.isArray(to) || to.length !== 3 || !to.every(Number.isFinite)) {
    throw new UsageError('BAD_OPTION', 'The point to search near is three finite numbers: [x, y, z].');
  }
  checkWhole('k', k, 1, Number.MAX_SAFE_INTEGER);
  axesOf(points.relation.columns);
  let name = 'distance';
  while (points.columns.includes(name)) name = `_${name}`;
  const [x, y, z] = to as number[];
  return new DataFrame(points.context, narrowed(points.relation, to, k))
    .withColumn(name, distance(point('x', 'y', 'z'), point(x, y, z)))
    .filter(col<number>(name).le(Infinity)) // Not null, and not NaN.
    .orderBy(name, 'x', 'y', 'z')
    .limit(k);
}
