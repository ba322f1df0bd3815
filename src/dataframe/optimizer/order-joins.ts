/** Orders a group of inner joins so that small results come first and cross joins last. */
import { allOf, conjunctsOf, type Expr, idsOf, readsOnly } from '../expression/index.js';
import { estimateRows, type Join, keepColumns, mapInputs, outputOf, type Plan } from '../plan/index.js';
import { countsRows } from './rule.js';

function isFreeJoin(plan: Plan): plan is Join {
  return (
    plan.kind === 'join' &&
    plan.type === 'inner' &&
    !plan.firstMatch &&
    !plan.method &&
    !plan.shuffles &&
    !countsRows(plan)
  );
}

/** A projection that only chooses columns, as the DataFrame's `join` leaves behind, is looked through. */
function belowChoice(plan: Plan): Plan {
  const chooses =
    plan.kind === 'project' &&
    plan.columns.every(({ column, value }) => value.kind === 'column' && value.id === column.id);
  return chooses ? belowChoice(plan.input) : plan;
}

function collect(plan: Plan, leaves: Plan[], terms: Expr[]): void {
  const join = belowChoice(plan);
  if (!isFreeJoin(join)) {
    leaves.push(orderJoins(plan));
    return;
  }
  collect(join.left, leaves, terms);
  collect(join.right, leaves, terms);
  terms.push(...conjunctsOf(join.condition));
}

/** Of all pairs, one that a term connects, and of those the one with the smallest result. */
function bestJoin(parts: readonly Plan[], terms: readonly Expr[]): Join {
  const candidates = parts.flatMap((left, i) =>
    parts.slice(i + 1).map((right) => {
      const ids = idsOf([...outputOf(left), ...outputOf(right)]);
      const own = terms.filter((term) => readsOnly(term, ids));
      const join: Join = { kind: 'join', type: 'inner', left, right, condition: allOf(own) };
      const rows = estimateRows(join).likely;
      return {
        join,
        cross: Number(own.length === 0),
        rows,
        inputs: estimateRows(left).likely + estimateRows(right).likely,
      };
    }),
  );
  return candidates.sort((a, b) => a.cross - b.cross || a.rows - b.rows || a.inputs - b.inputs)[0].join;
}

export function orderJoins(plan: Plan): Plan {
  if (!isFreeJoin(plan) || ![plan.left, plan.right].some((input) => isFreeJoin(belowChoice(input)))) {
    return mapInputs(plan, orderJoins);
  }
  let parts: Plan[] = [];
  let terms: Expr[] = [];
  collect(plan, parts, terms);
  while (parts.length > 1) {
    const join = bestJoin(parts, terms);
    const used = new Set(conjunctsOf(join.condition));
    parts = parts.filter((part) => part !== join.right).map((part) => (part === join.left ? join : part));
    terms = terms.filter((term) => !used.has(term));
  }
  return keepColumns(parts[0], outputOf(plan));
}
