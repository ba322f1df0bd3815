import { countsRows, type Rule } from './rule.js';

/** Moves a limit below projections, to meet a sort (top-k) and to compute only the rows that stay. */
export const pushLimits: Rule = {
  name: 'push-limits',
  rewrite(plan) {
    if (plan.kind !== 'limit') return plan;
    const { input } = plan;
    if (input.kind === 'project' && !countsRows(input))
      return { ...input, input: { ...plan, input: input.input } };
    if (input.kind !== 'limit') return plan;
    const count = Math.max(0, Math.min(plan.count, input.count - plan.offset));
    return { ...input, count, offset: input.offset + plan.offset };
  },
};
