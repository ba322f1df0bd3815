import { allOf, conjunctsOf, type Expr, idsOf, isCall, readsOnly } from '../expression/index.js';
import { propagatesNull } from '../functions/index.js';
import { type Filter, type Join, type JoinType, outputOf, type Plan, type Side } from '../plan/index.js';
import { filtered } from './push-filters.js';
import { countsRows, type Rule } from './rule.js';

/** Whether the expression is null wherever all the columns `ids` are. */
function isNullWith(expr: Expr, ids: ReadonlySet<number>): boolean {
  if (expr.kind === 'column') return ids.has(expr.id);
  return expr.kind === 'call' && propagatesNull(expr) && expr.args.some((arg) => isNullWith(arg, ids));
}

/** An outer join whose padded rows would all be filtered out need not make them. */
function narrowedType(join: Join, terms: readonly Expr[]): JoinType {
  const rejects = (side: Side): boolean => {
    const ids = idsOf(outputOf(join[side]));
    return terms.some((term) => isNullWith(isCall(term, 'is_not_null') ? term.args[0] : term, ids));
  };
  if (join.type === 'semi' || join.type === 'anti') return join.type;
  const keepsLeft = (join.type === 'left' || join.type === 'full') && !rejects('right');
  const keepsRight = (join.type === 'right' || join.type === 'full') && !rejects('left');
  if (keepsLeft) return keepsRight ? 'full' : 'left';
  return keepsRight ? 'right' : 'inner';
}

/**
 * Filters each of `sides` by the terms that read it alone, and returns the other terms. As in Spark, a
 * term then also meets rows that have no partner, and may fail on one.
 */
function pushToSides(join: Join, terms: readonly Expr[], sides: readonly Side[]): [Join, Expr[]] {
  let rest = [...terms];
  for (const side of sides) {
    const ids = idsOf(outputOf(join[side]));
    const own = rest.filter((term) => readsOnly(term, ids));
    const moved = new Set(own);
    if (own.length > 0) join = { ...join, [side]: filtered(join[side], own) };
    rest = rest.filter((term) => !moved.has(term));
  }
  return [join, rest];
}

const SIDES_OF_FILTER: Record<JoinType, readonly Side[]> = {
  inner: ['left', 'right'],
  left: ['left'],
  right: ['right'],
  full: [],
  semi: ['left'],
  anti: ['left'],
};

const SIDES_OF_CONDITION: Record<JoinType, readonly Side[]> = {
  inner: ['left', 'right'],
  left: ['right'],
  right: ['left'],
  full: [],
  semi: ['left', 'right'],
  anti: ['right'],
};

function pushFilter(filter: Filter, original: Join): Plan {
  const terms = conjunctsOf(filter.predicate);
  const type = original.least ? original.type : narrowedType(original, terms);
  const narrowed = type === original.type ? original : { ...original, type };
  // Which match comes first depends on the volumes that take part.
  if (type === 'inner' && !original.firstMatch) {
    return { ...narrowed, condition: allOf([...conjunctsOf(narrowed.condition), ...terms]) };
  }
  const [join, rest] = pushToSides(narrowed, terms, original.firstMatch ? ['left'] : SIDES_OF_FILTER[type]);
  return join === original ? filter : filtered(join, rest);
}

/** Moves filters into joins, and the one-sided terms of joins' conditions into their inputs. */
export const pushFiltersThroughJoins: Rule = {
  name: 'push-filters-through-joins',
  rewrite(plan) {
    if (countsRows(plan)) return plan;
    if (plan.kind === 'filter' && plan.input.kind === 'join' && !countsRows(plan.input)) {
      return pushFilter(plan, plan.input);
    }
    if (plan.kind !== 'join') return plan;
    const [join, rest] = pushToSides(plan, conjunctsOf(plan.condition), SIDES_OF_CONDITION[plan.type]);
    return join === plan ? plan : { ...join, condition: allOf(rest) };
  },
};
