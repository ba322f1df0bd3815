/**
 * Turns a plan that reads an outer query's values into one that answers for all of those values at once,
 * after Neumann and Kemper, "Unnesting Arbitrary Queries" (2015). The distinct outer values, the domain, are
 * joined in at the leaves and carried up as extra keys. Where equalities fix them all, no domain is needed.
 */
import { INT64, nullColumn, sameType } from '../../columnar/index.js';
import {
  type AggregateCall,
  allOf,
  type ColumnRef,
  columnsIn,
  conjunctsOf,
  define,
  type Definition,
  type Expr,
  findNode,
  idsOf,
  isCall,
  literal,
  newColumn,
  passThrough,
  readsOnly,
  type SortKey,
  sortKey,
  substitute,
  TRUE,
} from '../expression/index.js';
import { call, isVolatile } from '../functions/index.js';
import {
  type Aggregate,
  definedBy,
  distinct,
  expressionsOf,
  extend,
  filter,
  type Filter,
  inputsOf,
  join,
  type Join,
  type JoinType,
  keepColumns,
  type Limit,
  mapExpressions,
  mapInputs,
  outputOf,
  type Plan,
  project,
  sameValues,
  withFreshIds,
} from '../plan/index.js';
import { over, windowFunction } from '../windows/index.js';
import { extentOf, LIMITS, tooComplex } from './diagnostics.js';

export function checkExtent(plan: Plan): Plan {
  const { size, depth } = extentOf(plan, inputsOf);
  if (depth > LIMITS.depth) throw tooComplex('The query has too many steps in a row', LIMITS.depth);
  if (size > LIMITS.planNodes) throw tooComplex('The query has too many steps', LIMITS.planNodes);
  if (outputOf(plan).length > LIMITS.columns)
    throw tooComplex('The query has too many columns', LIMITS.columns);
  return plan;
}

export const readsAny = (expr: Expr, ids: ReadonlySet<number>): boolean =>
  findNode(expr, (node) => node.kind === 'column' && ids.has(node.id)) !== undefined;

/** Those of `ids` that any node of the plan reads. */
export function readByPlan(plan: Plan, ids: ReadonlySet<number>, found = new Set<number>()): Set<number> {
  if (ids.size === 0) return found;
  for (const { id } of columnsIn(expressionsOf(plan))) if (ids.has(id)) found.add(id);
  for (const input of inputsOf(plan)) readByPlan(input, ids, found);
  return found;
}

/** A plan whose rows with `keys` equal to some outer values are the answer for those values. */
interface Keyed {
  readonly plan: Plan;
  readonly keys: readonly ColumnRef[];
}

/** The aggregates that are null for no rows. Any other is asked what it gives. */
const NULL_FOR_NO_ROWS = new Set(['sum', 'min', 'max', 'avg', 'first', 'last']);

/** One use of a subquery. */
export class Correlation {
  private readonly captures: readonly Definition[];
  private readonly ids: ReadonlySet<number>;

  /** `captures` define the free columns of `inner` by the rows of `source`. */
  constructor(
    private readonly source: Plan,
    captures: readonly Definition[],
    inner: Plan,
  ) {
    this.ids = readByPlan(inner, idsOf(definedBy(captures)));
    this.captures = captures.filter(({ column }) => this.ids.has(column.id));
  }

  /** Joins each row of `outer`, whose values are among the source's, to the rows that `inner` gives for it. */
  join(type: JoinType, outer: Plan, inner: Plan, condition: Expr = TRUE): Plan {
    const { plan, keys } = this.ids.size > 0 ? this.push(inner) : { plan: inner, keys: [] };
    const matches = keys.map((key, i) => call('<=>', [this.captures[i].value, key]));
    return join(type, outer, checkExtent(plan), allOf([...matches, ...conjunctsOf(condition)]));
  }

  /** Gives each row of `outer` the one row of an aggregate without keys: `values` are its results. */
  joinAggregate(outer: Plan, inner: Aggregate): { plan: Plan; values: Expr[] } {
    if (this.ids.size === 0)
      return { plan: join('inner', outer, inner, TRUE), values: definedBy(inner.aggregates) };
    return this.joinGroups(
      outer,
      this.captures.map(({ value }) => value),
      inner,
    );
  }

  private joinGroups(
    outer: Plan,
    outerKeys: readonly Expr[],
    inner: Aggregate,
  ): { plan: Plan; values: Expr[] } {
    const aggregates = inner.aggregates.map(({ column, value }) => define(column.name, value));
    const groups = this.pushIntoAggregate({ ...inner, aggregates });
    const matched = define('matched', TRUE);
    const asked = aggregates.filter(
      ({ value }) => value.name !== 'count' && !NULL_FOR_NO_ROWS.has(value.name),
    );
    const condition = allOf(groups.keys.map((key, i) => call('<=>', [outerKeys[i], key])));
    let plan: Plan = join(
      'left',
      outer,
      checkExtent(extend(groups.plan, asked.length > 0 ? [matched] : [])),
      condition,
    );
    const values = aggregates.map((definition) => {
      const { column, value } = definition;
      if (value.name === 'count') return call('coalesce', [column, literal(value.type, 0n)]);
      if (!asked.includes(definition)) return column;
      const empty = overNoRows(value);
      plan = join('inner', plan, empty, TRUE);
      return call('if', [call('is_null', [matched.column]), outputOf(empty)[0], column]);
    });
    return { plan, values };
  }

  private isCorrelated(plan: Plan): boolean {
    return readByPlan(plan, this.ids).size > 0;
  }

  private domain(): Keyed {
    const values = this.captures.map(({ column, value }) => define(column.name, value));
    const { plan } = withFreshIds(checkExtent(distinct(project(this.source, values))));
    return { plan, keys: outputOf(plan) };
  }

  /** Makes the node's own expressions read `keys` for the free columns. */
  private reading<P extends Plan>(node: P, keys: readonly Expr[]): P {
    const values = new Map(this.captures.map(({ column }, i) => [column.id, keys[i]]));
    return mapExpressions(node, (expr) => substitute(expr, values)) as P;
  }

  private push(plan: Plan): Keyed {
    if (!this.isCorrelated(plan)) {
      const domain = this.domain();
      return { plan: join('inner', plan, domain.plan, TRUE), keys: domain.keys };
    }
    if (plan.kind === 'filter' && !this.isCorrelated(plan.input)) return this.pushIntoLowestFilter(plan);
    if (plan.kind === 'join') return this.pushIntoJoin(plan);
    if (plan.kind === 'limit') return this.pushIntoLimit(plan);
    if (plan.kind === 'aggregate') {
      if (plan.keys.length > 0) return this.pushIntoAggregate(plan);
      const { plan: domain, keys } = this.domain();
      const joined = this.joinGroups(domain, keys, plan);
      const results = plan.aggregates.map(({ column }, i) => ({ column, value: joined.values[i] }));
      return { plan: project(joined.plan, [...results, ...keys.map(passThrough)]), keys };
    }
    if (plan.kind === 'union') {
      const inputs = plan.inputs.map((input) => {
        const pushed = this.push(input);
        return keepColumns(pushed.plan, [...outputOf(input), ...pushed.keys]);
      });
      const keys = definedBy(this.captures).map(newColumn);
      return { plan: { kind: 'union', inputs, output: [...plan.output, ...keys] }, keys };
    }

    const { plan: input, keys } = this.push(inputsOf(plan)[0]);
    const node = this.reading(
      mapInputs(plan, () => input),
      keys,
    );
    if (node.kind === 'project')
      return { plan: { ...node, columns: [...node.columns, ...keys.map(passThrough)] }, keys };
    if (node.kind !== 'window') return { plan: node, keys };
    const calls = node.calls.map(({ column, value }) => ({
      column,
      value: { ...value, partitionBy: [...keys, ...value.partitionBy] },
    }));
    return { plan: { ...node, calls }, keys };
  }

  private pushIntoLowestFilter(plan: Filter): Keyed {
    const terms = conjunctsOf(plan.predicate);
    const input = filter(plan.input, allOf(terms.filter((term) => !readsAny(term, this.ids))));
    const correlated = terms.filter((term) => readsAny(term, this.ids));
    const own = idsOf(outputOf(input));
    const equated = this.captures.flatMap(({ column }) => {
      const sides = correlated.flatMap((term) =>
        isCall(term, '=', '<=>') ? [term.args, term.args.toReversed()] : [],
      );
      const pair = sides.find(
        ([free, other]) =>
          free.kind === 'column' &&
          free.id === column.id &&
          sameType(other.type, column.type) &&
          readsOnly(other, own) &&
          !isVolatile(other),
      );
      return pair ? [define(column.name, pair[1])] : [];
    });
    if (equated.length === this.captures.length) {
      // The equalities stay, and now drop the rows whose key is null.
      const keys = definedBy(equated);
      return { plan: this.reading(filter(extend(input, equated), allOf(correlated)), keys), keys };
    }
    const { plan: domain, keys } = this.domain();
    return { plan: this.reading(join('inner', input, domain, allOf(correlated)), keys), keys };
  }

  private pushIntoAggregate(plan: Aggregate): Keyed {
    const { plan: input, keys } = this.push(plan.input);
    const node = this.reading({ ...plan, input }, keys);
    return { plan: { ...node, keys: [...node.keys, ...keys.map(passThrough)] }, keys };
  }

  private pushIntoJoin(plan: Join): Keyed {
    const { type } = plan;
    const [inLeft, inRight] = [this.isCorrelated(plan.left), this.isCorrelated(plan.right)];
    if (!inRight && type !== 'right' && type !== 'full') {
      const { plan: left, keys } = this.push(plan.left);
      return { plan: this.reading({ ...plan, left }, keys), keys };
    }
    const right = this.push(plan.right);
    if (!inLeft && (type === 'inner' || type === 'right')) {
      return { plan: this.reading({ ...plan, right: right.plan }, right.keys), keys: right.keys };
    }
    const left = this.push(plan.left);
    const condition = allOf([
      ...conjunctsOf(sameValues(left.keys, right.keys)),
      ...conjunctsOf(plan.condition),
    ]);
    const joined = this.reading(join(type, left.plan, right.plan, condition), left.keys);
    if (type !== 'full') return { plan: joined, keys: type === 'right' ? right.keys : left.keys };
    const either = left.keys.map((key, i) => define(key.name, call('coalesce', [key, right.keys[i]])));
    return { plan: extend(joined, either), keys: definedBy(either) };
  }

  /** A limit for each outer value is a bound on a row's number among those of its value. */
  private pushIntoLimit({ input, count, offset }: Limit): Keyed {
    const { plan, keys } = this.push(input);
    const [rows, order] = takeOrder(plan);
    const orderBy = order.length > 0 ? order : [sortKey(keys[0])];
    const place = define('place', over(windowFunction('row_number', []), { partitionBy: keys, orderBy }));
    const bound = (name: string, value: number): Expr =>
      call(name, [place.column, literal(INT64, BigInt(value))]);
    const bounds = [bound('>', offset), ...(offset + count < 2 ** 62 ? [bound('<=', offset + count)] : [])];
    return { plan: filter(project(rows, [...outputOf(rows).map(passThrough), place]), allOf(bounds)), keys };
  }
}

/** The plan without the sort that orders it, and the keys of that sort over what is left. */
function takeOrder(plan: Plan): [Plan, SortKey[]] {
  if (plan.kind === 'sort') return [plan.input, [...plan.keys]];
  if (plan.kind !== 'project' && plan.kind !== 'filter') return [plan, []];
  const [input, order] = takeOrder(plan.input);
  if (plan.kind === 'filter') return [{ ...plan, input }, order];
  const carried = order.map(({ value }) => define('order', value));
  const keys = order.map((key, i) => ({ ...key, value: carried[i].column }));
  return [{ ...plan, input, columns: [...plan.columns, ...carried] }, keys];
}

/** One row that holds what the aggregate gives for no rows. */
function overNoRows(aggregate: AggregateCall): Plan {
  const output = columnsIn([aggregate]);
  const batch = { length: 0, columns: output.map(({ type }) => nullColumn(type, 0)) };
  const input: Plan = { kind: 'local', output, batch };
  return withFreshIds({ kind: 'aggregate', input, keys: [], aggregates: [define('empty', aggregate)] }).plan;
}
