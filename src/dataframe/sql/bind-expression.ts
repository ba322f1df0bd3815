/** Terms to typed expressions. */
import { INT32, INT64, INT8, isInteger, isNumeric, STRING, typeName } from '../../columnar/index.js';
import { aggregateCall, aggregateNames, isAggregate } from '../aggregates/index.js';
import { evaluateConstant } from '../evaluate/index.js';
import {
  childrenOf,
  columnsIn,
  type Expr,
  findNode,
  idsOf,
  literal,
  printExpr,
  type SortKey,
  substitute,
  TRUE,
  unknownName,
  type WindowFrame,
} from '../expression/index.js';
import { call, cast, functionNames, hasFunction, tryCast } from '../functions/index.js';
import { checkCondition, checkScalar } from '../plan/index.js';
import { isWindowFunction, over, windowFunction, windowFunctionNames } from '../windows/index.js';
import { extentOf, invalid, LIMITS, tooComplex, unsupported } from './diagnostics.js';
import { NANOSECONDS_PER_DAY } from './parse-literals.js';
import {
  at,
  capture,
  expandStar,
  fieldOf,
  findPath,
  NO_NAMES,
  type Output,
  resolvePath,
  type Scope,
} from './scope.js';
import type { FrameEdge, FunctionCall, Interval, Ordering, Term, WindowClause } from './syntax.js';

/** Functions that may be written without brackets. */
const NILADIC = /^current_(date|timestamp)$/i;

export function bind(term: Term, scope: Scope): Expr {
  return at(scope, term, () => {
    const expr = bindTerm(term, scope);
    const { size, depth } = extentOf(expr, childrenOf);
    if (depth > LIMITS.depth) throw tooComplex('The expression has too many levels', LIMITS.depth);
    if (size > LIMITS.expressionNodes)
      throw tooComplex('The expression has too many parts', LIMITS.expressionNodes);
    return expr;
  });
}

function bindTerm(term: Term, scope: Scope): Expr {
  if ('args' in term && term.args.length > LIMITS.arguments && !/^(in|and|or)$/.test(term.name)) {
    throw tooComplex(`${term.name} has too many arguments`, LIMITS.arguments);
  }
  switch (term.kind) {
    case 'literal':
      return term.value;
    case 'parameter':
      return scope.binder.parameter(term.key);
    case 'path':
      if (!NILADIC.test(term.parts.join('.'))) return resolvePath(scope, term.parts);
      return findPath(scope, term.parts) ?? call(term.parts[0].toLowerCase(), []);
    case 'field':
      return fieldOf(bind(term.value, scope), term.name);
    case 'cast':
      return (term.lenient ? tryCast : cast)(bind(term.value, scope), term.type);
    case 'operator':
      return bindOperator(term.name, term.args, scope);
    case 'function':
      return bindCall(term, scope);
    case 'row':
      return structOf(bindNamed(term.items, scope));
    case 'subquery':
      return scope.binder.queries!.bindSubquery(term, scope);
    case 'star':
      throw invalid('A * can stand only in a select list, or among the arguments of a function.');
    case 'alias':
      throw invalid('AS can name only a column of a select list, or a field of a struct.');
    case 'interval':
      throw unsupported(
        'An INTERVAL as a value',
        'Add it to a date or a timestamp, or subtract it from one.',
      );
  }
}

export function bindOrdering({ value, descending, nullsFirst }: Ordering, scope: Scope): SortKey {
  return { value: bind(value, scope), descending, nullsFirst };
}

/** The value of a term that reads no column, which must be a number. `what` is for errors. */
export function bindNumber(term: Term, scope: Scope, what: string): number | bigint {
  return at(scope, term, () => {
    const expr = checkScalar(bind(term, { binder: scope.binder, names: NO_NAMES }), what);
    if (findNode(expr, (node) => node.kind === 'call' && node.name === 'subquery')) {
      throw unsupported(`A subquery in ${what}`);
    }
    const value = isNumeric(expr.type) ? evaluateConstant(expr).value : null;
    if (value === null) throw invalid(`Expected a number in ${what}, but found ${printExpr(expr)}.`);
    return value as number | bigint;
  });
}

/** The name that a term gives to a column or a field, if it has one. */
export function nameOf(term: Term, value: Expr): string | undefined {
  if (term.kind === 'alias' || term.kind === 'field') return term.name;
  if (term.kind === 'cast') return nameOf(term.value, value.kind === 'call' ? value.args[0] : value);
  if (term.kind !== 'path') return undefined;
  const written = term.parts.at(-1)!;
  return value.kind === 'column' && value.name.toLowerCase() === written.toLowerCase() ? value.name : written;
}

function bindNamed(terms: readonly Term[], scope: Scope): Output[] {
  return terms.flatMap((term, i) => {
    if (term.kind === 'star') return at(scope, term, () => expandStar(term, scope));
    const value = bind(term.kind === 'alias' ? term.value : term, scope);
    return [{ name: nameOf(term, value) ?? `col${i + 1}`, value }];
  });
}

function structOf(fields: readonly Output[]): Expr {
  return call(
    'named_struct',
    fields.flatMap(({ name, value }) => [literal(STRING, name), value]),
  );
}

function bindOperator(name: string, terms: readonly Term[], scope: Scope): Expr {
  if (name === '+' || name === '-') {
    const [left, right] = terms;
    const interval = scaledInterval(right, scope) ?? (name === '+' ? scaledInterval(left, scope) : undefined);
    if (interval) return addInterval(bind(interval.term === right ? left : right, scope), interval, name);
  }
  return call(
    name,
    terms.map((term) => bind(term, scope)),
  );
}

interface ScaledInterval {
  readonly term: Term;
  readonly interval: Interval;
  readonly factor?: Expr;
}

/** An interval, or the product of one and an integer. */
function scaledInterval(term: Term, scope: Scope): ScaledInterval | undefined {
  if (term.kind === 'interval') return { term, interval: term };
  if (term.kind !== 'operator' || term.name !== '*') return undefined;
  const [interval, other] = term.args[0].kind === 'interval' ? term.args : term.args.toReversed();
  if (interval.kind !== 'interval') return undefined;
  const factor = bind(other, scope);
  if (!isInteger(factor.type)) throw unsupported(`An INTERVAL times a ${typeName(factor.type)}`);
  return { term, interval, factor };
}

function addInterval(start: Expr, { interval, factor }: ScaledInterval, sign: '+' | '-'): Expr {
  if (!/^(date|timestamp|string|null)$/.test(start.type.kind)) {
    throw invalid(
      `An INTERVAL goes with a date or a timestamp, but ${printExpr(start)} is ${typeName(start.type)}.`,
    );
  }
  const times = (amount: bigint): Expr => {
    const signed = literal(INT64, sign === '-' ? -amount : amount);
    return factor ? call('*', [signed, factor]) : signed;
  };
  const { months, nanoseconds, wholeDays } = interval;
  if (start.type.kind === 'date' && wholeDays) {
    const moved = months === 0n ? start : call('add_months', [start, cast(times(months), INT32)]);
    return call('date_add', [moved, cast(times(nanoseconds / NANOSECONDS_PER_DAY), INT32)]);
  }
  const moved =
    months === 0n ? start : call('timestampadd', [literal(STRING, 'MONTH'), times(months), start]);
  return call('timestampadd', [literal(STRING, 'NANOSECOND'), times(nanoseconds), moved]);
}

export function knownFunctions({ binder }: Scope): string[] {
  const own = [...functionNames(), ...aggregateNames(), ...windowFunctionNames(), 'grouping', 'grouping_id'];
  return [...new Set([...own, ...binder.context.functions.keys()])].filter((name) => /^\w/.test(name));
}

function bindCall(term: FunctionCall, scope: Scope): Expr {
  const { name } = term;
  const own = scope.binder.context.functions.get(name);
  if (!own && /^(posexplode|inline)(_outer)?$/.test(name)) {
    throw invalid(
      `${name} makes several columns, so it must stand alone in a select list or a LATERAL VIEW.`,
    );
  }
  if (!own && (name === 'grouping' || name === 'grouping_id')) return bindGrouping(term, scope);
  if (!own && !hasFunction(name) && !isAggregate(name) && !isWindowFunction(name)) {
    throw unknownName('function', name, knownFunctions(scope));
  }

  // Inside an aggregate, a name means the input's column, even where outside it means the output's.
  const aggregates = !term.over && (own !== undefined || isAggregate(name));
  const inner = aggregates && !own ? { ...scope, prefersOutput: undefined, hasGroupingSets: false } : scope;
  const filter = term.filter && checkFilter(bind(term.filter, inner));
  let expr = buildCall(term, inner, filter);
  if (own && aggregates && expr.kind === 'aggregate' && scope.prefersOutput) {
    expr = buildCall(term, { ...scope, prefersOutput: undefined }, filter);
  }
  if (term.over) return over(expr, bindWindow(term.over, scope));
  return expr.kind === 'aggregate' ? inOwningQuery(expr, scope) : expr;
}

const checkFilter = (condition: Expr): Expr => checkCondition(condition, 'FILTER');

function buildCall(term: FunctionCall, scope: Scope, filter: Expr | undefined): Expr {
  const { name, distinct, ignoreNulls } = term;
  const own = scope.binder.context.functions.get(name);
  const [first] = term.args;
  const countsRows = name === 'count' && term.args.length === 1 && first.kind === 'star' && !distinct;
  if (!own && name === 'struct' && !distinct && !filter) return structOf(bindNamed(term.args, scope));
  if (countsRows && (first.qualifier.length > 0 || first.except.length > 0)) {
    throw invalid('Write count(*) to count rows, or count(a, b) to count those with no null.');
  }
  const args = (countsRows ? [] : term.args).flatMap((arg) =>
    arg.kind === 'star' ? expandStar(arg, scope).map(({ value }) => value) : [bind(arg, scope)],
  );

  let expr: Expr;
  if (own) {
    expr = own(args);
    if (expr.kind === 'aggregate' && !ignoreNulls) return { ...expr, distinct, filter };
  } else if (isWindowFunction(name) && (term.over ? !filter || !isAggregate(name) : !isAggregate(name))) {
    if (!term.over) throw invalid(`${name} is a window function, and needs an OVER clause.`);
    expr = windowFunction(name, args, ignoreNulls);
    if (!distinct && !filter) return expr;
  } else if (isAggregate(name)) {
    const canIgnore = ignoreNulls && args.length === 1 && /^((first|last)(_value)?|any_value)$/.test(name);
    expr = aggregateCall(name, canIgnore ? [...args, TRUE] : args, { distinct, filter });
    if (canIgnore || !ignoreNulls) return expr;
  } else expr = call(name, args);
  const modifier = ignoreNulls ? 'IGNORE NULLS' : distinct ? 'DISTINCT' : filter && 'FILTER';
  if (modifier) throw invalid(`${name} does not take ${modifier}.`);
  return expr;
}

/** An aggregate that reads only the columns of enclosing queries belongs to the nearest of those. */
function inOwningQuery(aggregate: Expr, scope: Scope): Expr {
  const unplaced = idsOf(columnsIn([aggregate]));
  let owner: Scope['outer'];
  for (let { outer } = scope; outer; { outer } = outer.scope) {
    for (const { column } of outer.captures) if (unplaced.delete(column.id)) owner ??= outer;
  }
  if (!owner || unplaced.size > 0) return aggregate;
  const values = new Map(owner.captures.map(({ column, value }) => [column.id, value]));
  return capture(owner.captures, substitute(aggregate, values));
}

/** A placeholder, which `groupBy` replaces. */
function bindGrouping({ name, args }: FunctionCall, scope: Scope): Expr {
  if (!scope.hasGroupingSets) throw invalid(`${name} goes only with ROLLUP, CUBE or GROUPING SETS.`);
  if (name === 'grouping' && args.length !== 1) throw invalid('grouping takes one argument.');
  const keys = args.map((arg) => bind(arg, { ...scope, prefersOutput: undefined }));
  return { kind: 'call', name, args: keys, type: name === 'grouping' ? INT8 : INT64 };
}

/** The window with all that it takes from named ones. */
function withBase(window: WindowClause, scope: Scope): WindowClause {
  const { base, partitionBy, orderBy, frame } = window;
  if (!base) return window;
  return at(scope, base, () => {
    const windows = new Map(scope.windows);
    const found = windows.get(base.text.toLowerCase());
    if (!found) throw unknownName('window', base.text, windows.keys());
    windows.delete(base.text.toLowerCase());
    const parent = withBase(found, { ...scope, windows });
    if (
      partitionBy.length > 0 ||
      (orderBy.length > 0 && parent.orderBy.length > 0) ||
      (frame && parent.frame)
    ) {
      throw invalid(
        `A window may add an ORDER BY or a frame to \`${base.text}\`, but may change nothing in it.`,
      );
    }
    return { ...parent, orderBy: [...parent.orderBy, ...orderBy], frame: frame ?? parent.frame };
  });
}

function bindWindow(clause: WindowClause, scope: Scope): Parameters<typeof over>[1] {
  const window = withBase(clause, scope);
  const partitionBy = window.partitionBy.map((term) => bind(term, scope));
  const orderBy = window.orderBy.map((key) => bindOrdering(key, scope));
  if (!window.frame) return { partitionBy, orderBy };
  const { unit, start, end } = window.frame;
  const keyKind = unit === 'range' ? orderBy.at(0)?.value.type.kind : undefined;

  const amountOf = (term: Term): number | bigint => {
    if (term.kind !== 'interval') {
      if (keyKind !== 'timestamp') return bindNumber(term, scope, 'a window frame');
      throw invalid('A RANGE over timestamps is given as an INTERVAL.');
    }
    if (term.months !== 0n) throw unsupported('A frame in months or years', 'Give it in days.');
    if (keyKind === 'timestamp') return term.nanoseconds;
    if (keyKind === 'date' && term.wholeDays) return Number(term.nanoseconds / NANOSECONDS_PER_DAY);
    throw invalid('An INTERVAL can bound only a RANGE over timestamps, or in whole days one over dates.');
  };
  const offsetOf = ({ side, offset }: FrameEdge): WindowFrame['start'] => {
    if (!offset) return side === 'current' ? 0 : undefined;
    const amount = at(scope, offset, () => amountOf(offset));
    return side === 'preceding' && Number(amount) !== 0 ? -amount : amount;
  };
  return { partitionBy, orderBy, frame: { unit, start: offsetOf(start), end: offsetOf(end) } };
}
