/** A box, and the nearest points. Any frame of points can answer these, and a store reads little to. */
import { checkWhole } from '../../checks.js';
import { call, DataFrame, functions, type Plan } from '../../dataframe/index.js';
import { UsageError } from '../../errors.js';
import { StoreSource } from '../../formats/store/index.js';
import { axesOf, checkFrame, warnOfDegrees } from '../arguments.js';
import { isFiniteValue } from '../thinning.js';

const { col, distance, point } = functions;

/** `box` is the least x, y and z and then the greatest. Its faces belong to it. */
export function pointsInBox(points: DataFrame, box: readonly number[]): DataFrame {
  return axesOf(points.relation.columns).reduce(
    (kept, { name }, axis) => kept.filter(col<number>(name).between(box[axis], box[axis + 3])),
    points,
  );
}

/** Only a choice of columns may lie above the scan: with fewer or moved points, others would be the nearest. */
function narrowed(plan: Plan, to: readonly number[], k: number): Plan {
  if (plan.kind === 'scan' && plan.source instanceof StoreSource)
    return { ...plan, source: plan.source.near(to, k) };
  const isChoice =
    plan.kind === 'project' &&
    plan.columns.every(({ column, value }) => value.kind === 'column' && value.name === column.name);
  return isChoice ? { ...plan, input: narrowed(plan.input, to, k) } : plan;
}

export function nearestPoints(points: DataFrame, to: readonly number[], k: number): DataFrame {
  checkFrame(points);
  if (!Array.isArray(to) || to.length !== 3 || !to.every(Number.isFinite)) {
    throw new UsageError('BAD_OPTION', 'The point to search near is three finite numbers: [x, y, z].');
  }
  checkWhole('k', k, 1, Number.MAX_SAFE_INTEGER);
  const { context, relation } = points;
  const axes = axesOf(relation.columns);
  warnOfDegrees(points);
  let name = 'distance';
  while (points.columns.includes(name)) name = `_${name}`;
  const [x, y, z] = to as number[];
  const input = narrowed(relation.plan, to, k);
  const predicate = call('and', axes.map(isFiniteValue));
  return new DataFrame(context, { ...relation, plan: { kind: 'filter', input, predicate } })
    .withColumn(name, distance(point('x', 'y', 'z'), point(x, y, z)))
    .orderBy(name, 'x', 'y', 'z')
    .limit(k);
}
