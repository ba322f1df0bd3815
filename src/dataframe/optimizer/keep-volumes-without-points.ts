import { columnsIn, define, idsOf, nullLiteral, passThrough } from '../expression/index.js';
import {
  analyzeCondition,
  distinct,
  type Join,
  keepColumns,
  otherSide,
  outputOf,
  type Plan,
  sameValues,
  type Side,
  withFreshIds,
} from '../plan/index.js';
import type { Rule } from './rule.js';

/** The volumes that hold some point (semi), or none (anti). Volumes that the condition cannot tell apart fare alike. */
function volumesBy(type: 'semi' | 'anti', join: Join, side: Side): Plan {
  const own = idsOf(outputOf(join[side]));
  const identity = columnsIn([join.condition]).filter(({ id }) => own.has(id));
  const matched = withFreshIds(distinct(keepColumns({ ...join, type: 'inner' }, identity))).plan;
  return {
    kind: 'join',
    type,
    left: join[side],
    right: matched,
    condition: sameValues(identity, outputOf(matched)),
  };
}

/**
 * The volume join streams points past a broadcast of volumes, so no one task knows that a volume stayed
 * empty. A join that must keep such volumes finds them by a second pass, which moves no point.
 */
export const keepVolumesWithoutPoints: Rule = {
  name: 'keep-volumes-without-points',
  rewrite(plan) {
    if (plan.kind !== 'join' || plan.type === 'inner') return plan;
    const points = analyzeCondition(plan).containment?.points;
    if (!points || plan.type === points) return plan;
    const volumes = otherSide(points);
    if (plan.type === 'semi' || plan.type === 'anti')
      return points === 'left' ? plan : volumesBy(plan.type, plan, volumes);

    const output = outputOf(plan);
    const own = idsOf(outputOf(plan[volumes]));
    const matches: Plan = { ...plan, type: plan.type === 'full' ? points : 'inner' };
    const empty: Plan = {
      kind: 'project',
      input: volumesBy('anti', plan, volumes),
      columns: output.map((column) =>
        own.has(column.id) ? passThrough(column) : define(column.name, nullLiteral(column.type)),
      ),
    };
    return { kind: 'union', inputs: [matches, empty].map((input) => withFreshIds(input).plan), output };
  },
};
