/**
 * Subqueries in expressions. Binding leaves a call named `subquery`, whose arguments are what stands before IN
 * and then the outer values that it reads, so that grouping rewrites them as it does any others. Once the node
 * that holds the expression has its input, the call becomes joins on that input.
 */
import { BOOLEAN, COUNT, type DataType, STRING } from '../../columnar/index.js';
import { aggregateCall } from '../aggregates/index.js';
import {
  type AggregateCall,
  allOf,
  type Call,
  type ColumnRef,
  conjunctsOf,
  define,
  type Definition,
  type Expr,
  FALSE,
  findNode,
  idsOf,
  isCall,
  keyOf,
  literal,
  nullLiteral,
  readsOnly,
  rewriteUp,
  substitute,
  TRUE,
} from '../expression/index.js';
import { call, cast, isVolatile } from '../functions/index.js';
import {
  type Aggregate,
  checkCondition,
  definedBy,
  filter,
  limit,
  outputOf,
  type Plan,
  planOf,
  withFreshIds,
  drawOnce,
} from '../plan/index.js';
import { bind } from './bind-expression.js';
import { checkExtent, Correlation, readByPlan, readsAny } from './decorrelate.js';
import { invalid } from './diagnostics.js';
import { NO_NAMES, type Scope } from './scope.js';
import type { Subquery } from './syntax.js';

interface Bound {
  readonly form: Subquery['form'];
  /** Outputs just the subquery's columns. */
  readonly plan: Plan;
  /** The free columns of the plan, in the order of the call's last arguments. */
  readonly parameters: readonly ColumnRef[];
}

/** By the `options` of the call, which survive its rewriting. */
const subqueries = new WeakMap<object, Bound>();
let nextId = 0;

const isSubquery = (expr: Expr): expr is Call => isCall(expr, 'subquery');
export const hasSubquery = (expr: Expr): boolean => findNode(expr, isSubquery) !== undefined;

/** The scope of a query inside `scope`. What it reads from there is added to `captures`. */
export function innerScope(scope: Scope, captures: Definition[]): Scope {
  return { binder: scope.binder, names: NO_NAMES, ctes: scope.ctes, outer: { scope, captures } };
}

export function bindSubquery({ form, query, operands }: Subquery, scope: Scope): Expr {
  const captures: Definition[] = [];
  const plan = planOf(scope.binder.queries!.bindQuery(query, innerScope(scope, captures)));
  const columns = outputOf(plan);
  const wanted = form === 'in' ? operands.length : 1;
  if (form !== 'exists' && columns.length !== wanted) {
    throw invalid(
      `This subquery must have ${wanted} column${wanted > 1 ? 's' : ''}, but has ${columns.length}.`,
    );
  }
  const values = operands.map((term, i) => {
    // The comparison reports a mismatch now, and knows which type the two sides meet in.
    const value = bind(term, scope);
    const comparison = call('=', [value, columns[i]]);
    return isCall(comparison, '=') ? comparison.args[0] : value;
  });
  const read = readByPlan(plan, idsOf(definedBy(captures)));
  const used = captures.filter(({ column }) => read.has(column.id));
  const options = { id: nextId++ };
  subqueries.set(options, { form, plan, parameters: definedBy(used) });
  const type = form === 'scalar' ? columns[0].type : BOOLEAN;
  return {
    kind: 'call',
    name: 'subquery',
    args: [...values, ...used.map(({ value }) => value)],
    type,
    options,
  };
}

/** A fresh copy of the subquery's plan, with the outer values that it needs. */
function open({
  args,
  options,
}: Call): Omit<Bound, 'parameters'> & { operands: Expr[]; captures: Definition[] } {
  const { form, plan, parameters } = subqueries.get(options as object)!;
  const operands = args.slice(0, args.length - parameters.length);
  const captures = parameters.map((column, i) => ({ column, value: args[operands.length + i] }));
  return { form, plan: withFreshIds(plan).plan, operands, captures };
}

/** The plan below its projections, and `exprs` in terms of that. It stops where that could change an answer. */
function belowProjections(plan: Plan, exprs: readonly Expr[]): { plan: Plan; exprs: readonly Expr[] } {
  if (plan.kind !== 'project' || plan.columns.some(({ value }) => isVolatile(value))) return { plan, exprs };
  const values = new Map(plan.columns.map(({ column, value }) => [column.id, value]));
  const inlined = exprs.map((expr) => substitute(expr, values));
  // Going on through computed columns could double an expression at each level.
  const isSmall = inlined.every((expr) => expr.kind === 'column');
  return isSmall ? belowProjections(plan.input, inlined) : { plan: plan.input, exprs: inlined };
}

/** The plan with the conditions added to its topmost filter, where equalities can spare the domain. */
function narrowed(plan: Plan, terms: readonly Expr[]): Plan {
  if (plan.kind !== 'filter') return filter(plan, allOf(terms));
  return filter(plan.input, allOf([...conjunctsOf(plan.predicate), ...terms]));
}

const zero = literal(COUNT, 0n);
const countOf = (...args: Expr[]): AggregateCall => aggregateCall('count', args, {});

/** Joins subqueries to a plan, one after the other. */
class Attacher {
  plan: Plan;
  private readonly results = new Map<string, Expr>();

  constructor(private readonly base: Plan) {
    this.plan = base;
  }

  resolve(expr: Expr): Expr {
    return rewriteUp(expr, (node) => {
      if (!isSubquery(node)) return node;
      if (!this.results.has(keyOf(node))) this.results.set(keyOf(node), this.valueOf(node));
      return this.results.get(keyOf(node))!;
    });
  }

  /** Keeps the rows for which an EXISTS or an IN is true, or with `anti` those for which an EXISTS is false. */
  keep(type: 'semi' | 'anti', subquery: Call): void {
    const { form, plan, operands, captures } = open({
      ...subquery,
      args: subquery.args.map((arg) => this.resolve(arg)),
    });
    const below = belowProjections(plan, form === 'in' ? outputOf(plan) : []);
    const terms = operands.map((operand, i) => call('=', [operand, below.exprs[i]]));
    let inner = below.plan;
    if (inner.kind === 'filter' && !isVolatile(inner.predicate)) {
      const ids = idsOf(definedBy(captures));
      const all = conjunctsOf(inner.predicate);
      terms.unshift(...all.filter((term) => readsAny(term, ids)));
      inner = filter(inner.input, allOf(all.filter((term) => !readsAny(term, ids))));
    }
    const values = new Map(captures.map(({ column, value }) => [column.id, value]));
    const condition = substitute(allOf(terms), values);
    if (terms.length === 0 && captures.length === 0) inner = limit(inner, 1);
    this.plan = checkExtent(this.correlation(captures, inner).join(type, this.plan, inner, condition));
  }

  /** The domain comes from below the earlier subqueries if it can, so that they are not run again. */
  private correlation(captures: readonly Definition[], inner: Plan): Correlation {
    const ids = idsOf(outputOf(this.base));
    const source = captures.every(({ value }) => readsOnly(value, ids)) ? this.base : this.plan;
    return new Correlation(source, captures, inner);
  }

  private attach(inner: Aggregate, captures: readonly Definition[]): Expr[] {
    const { plan, values } = this.correlation(captures, inner).joinAggregate(this.plan, inner);
    this.plan = checkExtent(plan);
    return values;
  }

  private summarize(input: Plan, calls: readonly AggregateCall[], captures: readonly Definition[]): Expr[] {
    const aggregates = calls.map((value) => define(value.name, value));
    return this.attach(
      withFreshIds({ kind: 'aggregate', input, keys: [], aggregates }).plan as Aggregate,
      captures,
    );
  }

  private exists(input: Plan, captures: readonly Definition[]): Expr {
    const [rows] = this.summarize(captures.length > 0 ? input : limit(input, 1), [countOf()], captures);
    return call('>', [rows, zero]);
  }

  private valueOf(subquery: Call): Expr {
    const { form, plan, operands, captures } = open(subquery);
    if (form === 'scalar') return this.scalar(plan, captures, subquery.type);
    const below = belowProjections(plan, form === 'in' ? outputOf(plan) : []);
    if (form === 'exists') return this.exists(below.plan, captures);

    const wanted = operands.map((operand) => define('operand', operand));
    const equalities = wanted.map(({ column }, i) => call('=', [column, below.exprs[i]]));
    const found = this.exists(narrowed(below.plan, equalities), [...captures, ...wanted]);
    // With no match, the answer is null if some row might have matched but for a null.
    let mightMatch: Expr;
    if (wanted.length === 1) {
      const [rows, present] = this.summarize(below.plan, [countOf(), countOf(below.exprs[0])], captures);
      const isUnknown = call('and', [call('is_null', [wanted[0].value]), call('>', [rows, zero])]);
      mightMatch = call('or', [call('<', [present, rows]), isUnknown]);
    } else {
      const possible = equalities.map((equality) => call('coalesce', [equality, TRUE]));
      mightMatch = this.exists(narrowed(below.plan, possible), [...captures, ...wanted]);
    }
    return call('case', [found, TRUE, mightMatch, nullLiteral(BOOLEAN), FALSE]);
  }

  private scalar(plan: Plan, captures: readonly Definition[], type: DataType): Expr {
    const below = belowProjections(plan, outputOf(plan));
    if (below.plan.kind === 'aggregate' && below.plan.keys.length === 0) {
      const results = this.attach(below.plan, captures);
      const values = new Map(below.plan.aggregates.map(({ column }, i) => [column.id, results[i]]));
      for (const { column, value } of captures) values.set(column.id, value);
      return substitute(below.exprs[0], values);
    }
    const calls = [countOf(), aggregateCall('first', outputOf(plan), {})];
    const [rows, first] = this.summarize(captures.length > 0 ? plan : limit(plan, 2), calls, captures);
    const message = literal(STRING, 'A subquery that stands for one value gave more than one row.');
    return call('if', [
      call('>', [rows, literal(COUNT, 1n)]),
      cast(call('raise_error', [message]), type),
      first,
    ]);
  }
}

/** Joins the subqueries of `exprs` to the input, which keeps its rows, and has the expressions read the results. */
export function resolveSubqueries(input: Plan, exprs: readonly Expr[]): { plan: Plan; exprs: Expr[] } {
  const drawn = drawOnce(input, exprs);
  const attacher = new Attacher(drawn.plan);
  const resolved = drawn.exprs.map((expr) => attacher.resolve(expr));
  return { plan: attacher.plan, exprs: resolved };
}

/** A filter whose condition may hold subqueries. It may add columns. */
export function filterWithSubqueries(rows: Plan, condition: Expr, place: string): Plan {
  const { plan: input, exprs } = drawOnce(rows, [checkCondition(condition, place)]);
  const [checked] = exprs;
  if (!hasSubquery(checked)) return filter(input, checked, place);
  const terms = conjunctsOf(checked);
  // The terms keep their order, since one may guard the next against an error.
  const leading = terms.findIndex(hasSubquery);
  const attacher = new Attacher(leading > 0 ? filter(input, allOf(terms.slice(0, leading))) : input);
  for (const term of terms.slice(leading)) {
    const test = isCall(term, 'not') ? term.args[0] : term;
    const form = isSubquery(test) && subqueries.get(test.options as object)!.form;
    if (form === 'exists' || (form === 'in' && test === term))
      attacher.keep(test === term ? 'semi' : 'anti', test as Call);
    else {
      const predicate = attacher.resolve(term);
      attacher.plan = narrowed(attacher.plan, [predicate]);
    }
  }
  return attacher.plan;
}
