import { substitute } from '../expression/index.js';
import { keepColumns, outputOf } from '../plan/index.js';
import { inlinable } from './inline.js';
import { countsRows, type Rule } from './rule.js';

/** Drops a projection that changes nothing, and makes one of two. */
export const mergeProjections: Rule = {
  name: 'merge-projections',
  rewrite(plan) {
    if (plan.kind !== 'project') return plan;
    const { input, columns } = plan;
    const passes = columns.every(({ column, value }) => value.kind === 'column' && value.id === column.id);
    if (passes && keepColumns(input, outputOf(plan)) === input) return input;
    if (input.kind !== 'project' || countsRows(input)) return plan;
    const values = inlinable(
      input.columns,
      columns.map(({ value }) => value),
    );
    if (!values) return plan;
    const merged = columns.map(({ column, value }) => ({ column, value: substitute(value, values) }));
    return { kind: 'project', input: input.input, columns: merged };
  },
};
