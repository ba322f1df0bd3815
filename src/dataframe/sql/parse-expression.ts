/** A Pratt parser of expressions, with Spark's precedence. */
import { STRING } from '../../columnar/index.js';
import { FALSE, type Literal, literal, nullLiteral, TRUE } from '../expression/index.js';
import { unsupported } from './diagnostics.js';
import { LiteralParser } from './parse-literals.js';
import type { FrameEdge, FunctionCall, Ordering, Path, Query, Term, WindowClause } from './syntax.js';

const [OR, AND, NOT, PREDICATE, COMPARISON, BIT_OR, BIT_XOR, BIT_AND, SHIFT, SUM, PRODUCT, SIGN] = [
  1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11, 12,
];

/** The precedence of each infix operator, and the function that it calls. */
const INFIX = new Map<string, readonly [number, string]>([
  ['OR', [OR, 'or']],
  ['AND', [AND, 'and']],
  ...['=', '!=', '<', '<=', '>', '>=', '<=>'].map((name) => [name, [COMPARISON, name]] as const),
  ['==', [COMPARISON, '=']],
  ['<>', [COMPARISON, '!=']],
  ['|', [BIT_OR, '|']],
  ['^', [BIT_XOR, '^']],
  ['&', [BIT_AND, '&']],
  ['<<', [SHIFT, 'shiftleft']],
  ['>>', [SHIFT, 'shiftright']],
  ['>>>', [SHIFT, 'shiftrightunsigned']],
  ['+', [SUM, '+']],
  ['-', [SUM, '-']],
  ['||', [SUM, 'concat']],
  ['*', [PRODUCT, '*']],
  ['/', [PRODUCT, '/']],
  ['%', [PRODUCT, '%']],
  ['DIV', [PRODUCT, 'div']],
]);
const CHAINED = new Set(['or', 'and', 'concat']);
const PREDICATES = new Set(['IS', 'IN', 'BETWEEN', 'LIKE', 'ILIKE', 'RLIKE', 'REGEXP', 'SIMILAR']);

/** Words that name a column only in backticks. */
const RESERVED =
  /^(SELECT|FROM|WHERE|HAVING|UNION|INTERSECT|EXCEPT|JOIN|ON|AS|AND|OR|IN|IS|WHEN|THEN|ELSE|DISTINCT)$/;
/** The words that may stand for a call's commas, in turn. */
const ARGUMENT_KEYWORDS = new Map([
  ['substring', ['FROM', 'FOR']],
  ['substr', ['FROM', 'FOR']],
  ['position', ['IN']],
  ['overlay', ['PLACING', 'FROM', 'FOR']],
]);
/** Functions whose first argument, of three, is a bare unit such as DAY. */
const WITH_UNIT = /^(timestampadd|timestampdiff|date_?add|date_?diff)$/;

const operator = (name: string, at: number, args: readonly Term[]): Term => ({
  kind: 'operator',
  at,
  name,
  args,
});
const constant = (value: Literal, at: number): Term => ({ kind: 'literal', at, value });
const negated = (term: Term, negate: boolean): Term => (negate ? operator('not', term.at, [term]) : term);

export class ExpressionParser extends LiteralParser {
  /** For each opening bracket's position, that of its partner. */
  private partners?: Map<number, number>;

  /** The parser of whole queries replaces this. */
  protected query(): Query {
    throw this.at(
      unsupported('A subquery in a DataFrame expression', 'Use a join, or run the query as SQL.'),
    );
  }

  /** Whether a query starts at `position`, rather than an expression or a join that begins with one. */
  protected startsQuery(position: number): boolean {
    const keyAt = (index: number): string => this.tokens.at(index)?.key ?? '';
    for (; keyAt(position) === '('; position++) {
      const after = keyAt(this.partnerOf(position) + 1);
      if (!/^(\)|UNION|INTERSECT|EXCEPT|MINUS|ORDER|LIMIT|OFFSET)$/.test(after)) return false;
    }
    if (/^(SELECT|WITH|FROM)$/.test(keyAt(position))) return true;
    // These two may also name a column.
    const next = this.tokens.at(position + 1);
    if (!next || !/^(VALUES|TABLE)$/.test(keyAt(position))) return false;
    return next.key === '(' || (next.kind !== 'symbol' && !INFIX.has(next.key) && !PREDICATES.has(next.key));
  }

  private partnerOf(position: number): number {
    if (!this.partners) {
      const open: number[] = [];
      this.partners = new Map();
      for (const [i, { key }] of this.tokens.entries()) {
        if (key === '(') open.push(i);
        else if (key === ')' && open.length > 0) this.partners.set(open.pop()!, i);
      }
    }
    return this.partners.get(position) ?? this.tokens.length;
  }

  protected seesSubquery(): boolean {
    return this.sees('(') && this.startsQuery(this.position + 1);
  }

  protected subquery(): Query {
    return this.bracketed(() => this.query());
  }

  /** An expression of the operators that bind more tightly than `floor`. */
  expression(floor = 0): Term {
    let left = this.prefixed();
    for (;;) {
      const { key, at } = this.peek();
      if (floor < PREDICATE && PREDICATES.has(key === 'NOT' ? this.peek(1).key : key)) {
        left = this.predicate(left);
        continue;
      }
      const [precedence, name] = INFIX.get(key) ?? [0, ''];
      if (precedence <= floor) return left;
      this.next();
      if (precedence === COMPARISON && /^(ANY|SOME|ALL)$/.test(this.peek().key)) {
        if (this.peek(1).key === '(' && this.startsQuery(this.position + 2)) {
          throw this.at(unsupported(`${key} ${this.peek().key} (subquery)`, 'Use IN or EXISTS.'));
        }
      }
      const args = [left, this.expression(precedence)];
      while (CHAINED.has(name) && this.accept(key)) args.push(this.expression(precedence));
      left = operator(name, at, args);
    }
  }

  private predicate(value: Term): Term {
    const { at } = this.peek();
    if (this.accept('IS')) return this.isPredicate(value, at);
    const not = this.accept('NOT');
    this.refuse('SIMILAR TO', 'Use RLIKE.');
    const key = this.expect('IN', 'BETWEEN', 'LIKE', 'ILIKE', 'RLIKE', 'REGEXP');
    if (key === 'IN') {
      if (!this.seesSubquery()) {
        return negated(operator('in', at, [value, ...this.bracketed(() => this.expressions())]), not);
      }
      const operands = value.kind === 'row' ? value.items : [value];
      return negated({ kind: 'subquery', at, form: 'in', query: this.subquery(), operands }, not);
    }
    if (key === 'BETWEEN') {
      const low = this.operand();
      this.expect('AND');
      return negated(operator('between', at, [value, low, this.operand()]), not);
    }
    const name = key === 'REGEXP' ? 'rlike' : key.toLowerCase();
    const quantifier = this.peek(1).key === '(' && this.acceptOneOf('ANY', 'SOME', 'ALL');
    if (quantifier) {
      const patterns = this.bracketed(() => this.expressions());
      const tests = patterns.map((pattern) => negated(operator(name, at, [value, pattern]), not));
      return tests.length === 1 ? tests[0] : operator(quantifier === 'ALL' ? 'and' : 'or', at, tests);
    }
    const args = [value, this.operand()];
    if (this.accept('ESCAPE')) args.push(constant(literal(STRING, this.string()), at));
    return negated(operator(name, at, args), not);
  }

  private isPredicate(value: Term, at: number): Term {
    const not = this.accept('NOT');
    const key = this.expect('NULL', 'UNKNOWN', 'TRUE', 'FALSE', 'DISTINCT');
    if (key === 'NULL' || key === 'UNKNOWN') return operator(not ? 'is_not_null' : 'is_null', at, [value]);
    if (key !== 'DISTINCT') {
      return negated(operator('<=>', at, [value, constant(key === 'TRUE' ? TRUE : FALSE, at)]), not);
    }
    this.expect('FROM');
    return negated(operator('<=>', at, [value, this.operand()]), !not);
  }

  /** An expression that stops before IN, BETWEEN, AND and the like. */
  protected operand(): Term {
    return this.expression(PREDICATE);
  }

  protected expressions(): Term[] {
    return this.list(() => this.expression());
  }

  private prefixed(): Term {
    const { at } = this.peek();
    const isNegativeNumber = this.sees('-') && this.peek(1).kind === 'number';
    const key = !isNegativeNumber && this.acceptOneOf('NOT', '!', '-', '+', '~');
    if (!key) return this.postfixed(this.primary());
    const name = { NOT: 'not', '!': 'not', '-': 'negative', '+': 'positive', '~': '~' }[key];
    return operator(name, at, [this.nested(() => this.expression(name === 'not' ? NOT : SIGN))]);
  }

  private postfixed(value: Term): Term {
    for (;;) {
      const { at } = this.peek();
      this.refuse('COLLATE');
      this.refuse('AT TIME ZONE', 'Timestamps are in UTC.');
      if (this.sees('->')) throw this.at(unsupported('A lambda function'));
      if (this.sees('=>')) throw this.at(unsupported('A named argument'));
      if (this.accept('.')) value = { kind: 'field', at, value, name: this.name('a field').text };
      else if (this.accept('::')) value = { kind: 'cast', at, value, type: this.type(), lenient: false };
      else if (this.accept('[')) {
        value = operator('get_item', at, [value, this.nested(() => this.expression())]);
        this.expect(']');
      } else return value;
    }
  }

  private primary(): Term {
    const found = this.constant();
    if (found) return found;
    const { kind, key, at } = this.peek();
    if (this.seesSubquery())
      return { kind: 'subquery', at, form: 'scalar', query: this.subquery(), operands: [] };
    if (key === '(') {
      const items = this.bracketed(() => this.list(() => this.argument()));
      return items.length === 1 && items[0].kind !== 'alias' ? items[0] : { kind: 'row', at, items };
    }
    if (this.accept('*')) return this.star([], at);
    if (this.accept('CASE')) return this.nested(() => this.caseBody(at));
    if (key === 'EXISTS' && this.peek(1).key === '(' && this.startsQuery(this.position + 2)) {
      this.next();
      return { kind: 'subquery', at, form: 'exists', query: this.subquery(), operands: [] };
    }
    const isName = kind === 'quotedName' || (kind === 'word' && !RESERVED.test(key));
    if (!isName || this.peek(1).key === 'BY') throw this.expected('an expression');
    if (this.peek(1).key === '(') return this.call();
    const path = this.path();
    return this.accept('.', '*') ? this.star(path.parts, at) : path;
  }

  private path(): Path {
    const { text, at } = this.name();
    const parts = [text];
    while (!this.sees('.', '*') && this.accept('.')) parts.push(this.name().text);
    return { kind: 'path', at, parts };
  }

  private star(qualifier: readonly string[], at: number): Term {
    for (const word of ['EXCLUDE', 'REPLACE']) this.refuse(word, 'Use * EXCEPT (…).');
    const hasExcept =
      this.sees('EXCEPT', '(') && !this.startsQuery(this.position + 2) && this.accept('EXCEPT');
    const except = hasExcept ? this.bracketed(() => this.list(() => this.path())) : [];
    return { kind: 'star', at, qualifier, except };
  }

  private caseBody(at: number): Term {
    const subject = this.sees('WHEN') ? undefined : this.expression();
    const args: Term[] = [];
    this.expect('WHEN');
    do {
      const test = this.expression();
      this.expect('THEN');
      args.push(subject ? operator('=', test.at, [subject, test]) : test, this.expression());
    } while (this.accept('WHEN'));
    args.push(this.accept('ELSE') ? this.expression() : constant(nullLiteral(), at));
    this.expect('END');
    return operator('case', at, args);
  }

  /** An argument may have a name, which a struct gives to its field. */
  private argument(): Term {
    const value = this.expression();
    return this.accept('AS') ? { kind: 'alias', at: value.at, value, name: this.name().text } : value;
  }

  private call(): Term {
    const { key, at } = this.peek();
    if (key !== 'CAST' && key !== 'TRY_CAST') return this.functionCall();
    this.next();
    return this.bracketed(() => {
      const value = this.expression();
      this.expect('AS');
      return { kind: 'cast', at, value, type: this.type(), lenient: key === 'TRY_CAST' };
    });
  }

  protected functionCall(): FunctionCall {
    const { text, at } = this.name();
    const name = text.toLowerCase();
    let call: FunctionCall = this.bracketed(() => {
      const distinct = this.acceptOneOf('DISTINCT', 'ALL') === 'DISTINCT';
      const inside = this.keywordArguments(name) ?? { name, args: this.plainArguments(name) };
      if (this.sees('ORDER', 'BY')) {
        throw this.at(unsupported('ORDER BY inside a call', 'Sort the result with sort_array.'));
      }
      return { kind: 'function', at, ...inside, distinct, ignoreNulls: this.ignoresNulls() };
    });
    if (this.accept('WITHIN', 'GROUP')) call = this.withinGroup(call);
    if (this.sees('FILTER', '(') && this.accept('FILTER')) {
      call = { ...call, filter: this.bracketed(() => (this.expect('WHERE'), this.expression())) };
    }
    // In `lag(abs(x) IGNORE NULLS)` the words belong to the outer call.
    const mayBeOuter = this.peek(2).key === ')' && !/^(first|last|any_value)/.test(name);
    if (!mayBeOuter && this.ignoresNulls()) call = { ...call, ignoreNulls: true };
    return this.accept('OVER') ? { ...call, over: this.window() } : call;
  }

  private ignoresNulls(): boolean {
    return !this.accept('RESPECT', 'NULLS') && this.accept('IGNORE', 'NULLS');
  }

  private plainArguments(name: string): Term[] {
    const args = this.sees(')') ? [] : this.list(() => this.argument());
    const [unit] = args;
    if (args.length === 3 && unit.kind === 'path' && WITH_UNIT.test(name)) {
      args[0] = constant(literal(STRING, unit.parts.join('.')), unit.at);
    }
    return args;
  }

  /** The calls that the standard spells with keywords, as plain ones. */
  private keywordArguments(name: string): Pick<FunctionCall, 'name' | 'args'> | undefined {
    if (name === 'extract') {
      const { at } = this.peek();
      const field = this.peek().kind === 'string' ? this.string() : this.name('a field such as YEAR').text;
      this.expect('FROM');
      return { name: 'date_part', args: [constant(literal(STRING, field), at), this.expression()] };
    }
    if (name === 'trim') {
      const side = this.acceptOneOf('BOTH', 'LEADING', 'TRAILING') ?? 'BOTH';
      const args = this.sees('FROM') ? [] : this.expressions();
      if (this.accept('FROM')) args.push(this.expression());
      return { name: { BOTH: 'trim', LEADING: 'ltrim', TRAILING: 'rtrim' }[side], args };
    }
    const keywords = ARGUMENT_KEYWORDS.get(name);
    if (!keywords) return undefined;
    const args = [this.expression(name === 'position' ? PREDICATE : 0)];
    while (this.acceptOneOf(',', keywords[args.length - 1] ?? ',')) {
      args.push(this.expression());
    }
    return { name, args };
  }

  /** `percentile_cont(p) WITHIN GROUP (ORDER BY x)` is `percentile(x, p)`. */
  private withinGroup(call: FunctionCall): FunctionCall {
    const { at, name, args } = call;
    if (name !== 'percentile_cont') throw this.at(unsupported(`${name} WITHIN GROUP`), at);
    const key = this.bracketed(() => (this.expect('ORDER'), this.expect('BY'), this.ordering()));
    if (key.descending) throw this.at(unsupported('WITHIN GROUP with DESC', 'Take the fraction 1 - p.'), at);
    return { ...call, name: 'percentile', args: [key.value, ...args] };
  }

  /** The name after an AS, if one follows. */
  label(): string | undefined {
    return this.accept('AS') ? this.name().text : undefined;
  }

  ordering(): Ordering {
    const value = this.expression();
    const descending = this.acceptOneOf('ASC', 'DESC') === 'DESC';
    const nullsFirst = this.accept('NULLS') ? this.expect('FIRST', 'LAST') === 'FIRST' : !descending;
    return { value, descending, nullsFirst };
  }

  /** The keys after `word` BY, if that comes next. */
  protected orderings(word: string): Ordering[] {
    return this.accept(word, 'BY') ? this.list(() => this.ordering()) : [];
  }

  protected window(): WindowClause {
    const { at } = this.peek();
    if (!this.sees('(')) return { at, base: this.name('a window'), partitionBy: [], orderBy: [] };
    return this.bracketed(() => {
      const isNamed = !/^(PARTITION|DISTRIBUTE|ORDER|SORT|ROWS|RANGE|GROUPS|\))$/.test(this.peek().key);
      const base = isNamed ? this.name('PARTITION BY, ORDER BY or a window') : undefined;
      const isPartitioned = this.accept('PARTITION', 'BY') || this.accept('DISTRIBUTE', 'BY');
      const partitionBy = isPartitioned ? this.expressions() : [];
      const orderBy = this.orderings(this.sees('SORT') ? 'SORT' : 'ORDER');
      return { at, base, partitionBy, orderBy, frame: this.frame() };
    });
  }

  private frame(): WindowClause['frame'] {
    this.refuse('GROUPS', 'Use ROWS or RANGE.');
    const unit = this.acceptOneOf('ROWS', 'RANGE');
    if (!unit) return undefined;
    const hasEnd = this.accept('BETWEEN');
    const start = this.frameEdge('PRECEDING');
    const end: FrameEdge = hasEnd ? (this.expect('AND'), this.frameEdge('FOLLOWING')) : { side: 'current' };
    this.refuse('EXCLUDE');
    return { unit: unit === 'ROWS' ? 'rows' : 'range', start, end };
  }

  private frameEdge(unboundedSide: 'PRECEDING' | 'FOLLOWING'): FrameEdge {
    if (this.accept('CURRENT', 'ROW')) return { side: 'current' };
    const offset = this.accept('UNBOUNDED') ? undefined : this.operand();
    const side = offset ? this.expect('PRECEDING', 'FOLLOWING') : this.expect(unboundedSide);
    return { side: side === 'PRECEDING' ? 'preceding' : 'following', offset };
  }
}
