import { BOOLEAN } from '../../columnar/index.js';
import { PointframeError } from '../../errors.js';
import { evaluateConstant } from '../evaluate/index.js';
import {
  allOf,
  type Call,
  conjunctsOf,
  type Expr,
  isCall,
  keyOf,
  literal,
  rewriteUp,
} from '../expression/index.js';
import { canFail, isVolatile } from '../functions/index.js';
import { mapExpressions } from '../plan/index.js';
import type { Rule } from './rule.js';

/** NaN is ordered like any other value, so a negated comparison is the opposite comparison. */
const OPPOSITES = new Map(
  [
    ['=', '!='],
    ['<', '>='],
    ['>', '<='],
    ['is_null', 'is_not_null'],
  ].flatMap(
    ([a, b]) =>
      [
        [a, b],
        [b, a],
      ] as const,
  ),
);

function connective(name: 'and' | 'or', terms: readonly Expr[]): Expr {
  if (terms.length < 2) return terms[0] ?? literal(BOOLEAN, name === 'and');
  return { kind: 'call', name, args: terms, type: BOOLEAN };
}

function simplifyConnective(expr: Call, name: 'and' | 'or'): Expr {
  const decisive = name === 'or';
  const terms = expr.args
    .flatMap((arg) => (isCall(arg, name) ? arg.args : [arg]))
    .filter((term) => term.kind !== 'literal' || term.value !== !decisive);
  const decided = terms.find((term) => term.kind === 'literal' && term.value === decisive);
  if (decided) return decided;
  const same = terms.length === expr.args.length && terms.every((term, i) => term === expr.args[i]);
  return same ? expr : connective(name, terms);
}

/** `(a AND b) OR (a AND c)` becomes `a AND (b OR c)`, so that `a` can be a join's key. */
function factorCommonTerms(expr: Call): Expr {
  const branches = expr.args.map(conjunctsOf);
  const common = branches[0].filter(
    (term) =>
      !canFail(term) &&
      !isVolatile(term) &&
      branches.every((branch) => branch.some((other) => keyOf(other) === keyOf(term))),
  );
  if (common.length === 0) return expr;
  const keys = new Set(common.map(keyOf));
  const rest = branches.map((branch) => allOf(branch.filter((term) => !keys.has(keyOf(term)))));
  return allOf([...common, connective('or', rest)]);
}

function fold(expr: Expr): Expr {
  if (expr.kind !== 'call') return expr;
  if (expr.name === 'and' || expr.name === 'or') {
    const simpler = simplifyConnective(expr, expr.name);
    return isCall(simpler, 'or') ? factorCommonTerms(simpler) : simpler;
  }
  if (expr.name === 'not' && expr.args[0].kind === 'call') {
    const negated = expr.args[0];
    if (negated.name === 'not') return negated.args[0];
    if (OPPOSITES.has(negated.name)) return { ...negated, name: OPPOSITES.get(negated.name)! };
  }
  if (!expr.args.every((arg) => arg.kind === 'literal') || isVolatile(expr)) return expr;
  try {
    return evaluateConstant(expr);
  } catch (error) {
    // The call may stand in a branch that no row takes. If one does, the error comes then.
    if (error instanceof PointframeError) return expr;
    throw error;
  }
}

/** Computes what is constant, and simplifies AND, OR and NOT. */
export const foldConstants: Rule = {
  name: 'fold-constants',
  rewrite: (plan) => mapExpressions(plan, (expr) => rewriteUp(expr, fold)),
};
