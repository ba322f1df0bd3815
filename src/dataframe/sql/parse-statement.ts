/** The grammar of statements, queries and tables. */
import { TRUE } from '../expression/index.js';
import type { JoinType } from '../plan/index.js';
import { LIMITS, tooComplex, unsupported } from './diagnostics.js';
import { ExpressionParser } from './parse-expression.js';
import type {
  Alias,
  FileTable,
  GroupBy,
  Hint,
  Query,
  QueryBody,
  Select,
  SelectItem,
  SetOperation,
  Statement,
  Table,
  Term,
  WindowClause,
} from './syntax.js';

/** Words that are an alias only after AS, since they may carry the statement on. */
const NOT_AN_ALIAS = new Set(
  `FROM WHERE GROUP HAVING WINDOW QUALIFY ORDER SORT CLUSTER DISTRIBUTE LIMIT OFFSET FETCH UNION INTERSECT
  EXCEPT MINUS JOIN INNER CROSS LEFT RIGHT FULL OUTER SEMI ANTI NATURAL ASOF POSITIONAL LATERAL ON USING PIVOT
  UNPIVOT TABLESAMPLE SELECT INTO WITH FOR NOT NULL ISNULL NOTNULL WHEN THEN ELSE ASC DESC`.split(/\s+/),
);
const OTHER_STATEMENTS = new Set(
  `INSERT UPDATE DELETE MERGE TRUNCATE ALTER COPY LOAD SET RESET USE CLEAR REFRESH ANALYZE ADD
  GRANT REVOKE BEGIN COMMIT ROLLBACK DECLARE EXECUTE CALL PRAGMA COMMENT MSCK REPLACE`.split(/\s+/),
);
const VIEWS_ONLY =
  'Tables are files and temporary views: use CREATE TEMP VIEW, or write the result to a file.';

type Sets = readonly (readonly Term[])[];

/** SELECT * FROM `from`. */
export function selectAll(from: Table): Select {
  const value: Term = { kind: 'star', at: from.at, qualifier: [], except: [] };
  const items = [{ value, aliases: [], text: '*' }];
  return { kind: 'select', at: from.at, hints: [], distinct: false, items, from, windows: new Map() };
}

function queryOf(body: QueryBody): Query {
  return {
    kind: 'query',
    at: body.at,
    with: [],
    body,
    orderBy: [],
    withinPartitions: false,
    distributeBy: [],
  };
}

export class StatementParser extends ExpressionParser {
  /** The paths that stand as tables, so that they can be opened before the statement is bound. */
  readonly files: FileTable[] = [];

  /** The whole text, which is one statement. */
  statement(): Statement {
    const statement = this.statementBody();
    let isClosed = false;
    while (this.accept(';')) isClosed = true;
    if (isClosed && this.peek().kind !== 'end')
      throw this.at(unsupported('More than one statement at a time'));
    for (const words of ['FETCH', 'INTO', 'FOR', '|>']) this.refuse(words);
    this.expectEnd();
    return statement;
  }

  private statementBody(): Statement {
    const { key, at } = this.peek();
    if (this.accept('EXPLAIN')) {
      const mode = this.acceptOneOf('ANALYZE', 'EXTENDED', 'FORMATTED');
      for (const word of ['CODEGEN', 'COST']) this.refuse(word);
      return { kind: 'explain', at, analyze: mode === 'ANALYZE', query: this.query() };
    }
    if (this.acceptOneOf('DESCRIBE', 'DESC')) {
      for (const word of ['FUNCTION', 'DATABASE', 'EXTENDED']) this.refuse(word);
      const isQuery = this.accept('QUERY') || this.startsQuery(this.position) || this.sees('(');
      return { kind: 'describe', at, query: isQuery ? this.query() : queryOf(selectAll(this.namedTable())) };
    }
    if (this.accept('SHOW', 'TABLES') || this.accept('SHOW', 'VIEWS')) return { kind: 'showTables', at };
    if (this.accept('SHOW', 'FUNCTIONS')) return { kind: 'showFunctions', at };
    if (this.accept('DROP', 'VIEW')) {
      return { kind: 'dropView', at, ifExists: this.accept('IF', 'EXISTS'), name: this.name('a view') };
    }
    if (this.acceptOneOf('CACHE', 'UNCACHE')) {
      this.accept('LAZY');
      this.expect('TABLE');
      const name = this.name('a view');
      if (this.sees('AS') || this.sees('SELECT'))
        throw this.at(unsupported('CACHE TABLE with a query', 'Create the view first.'));
      return { kind: 'cache', at, name, keep: key === 'CACHE' };
    }
    if (this.accept('CREATE')) return this.createView(at);
    if (key === 'SHOW' || key === 'DROP') this.refuse(`${key} ${this.peek(1).key}`);
    return this.query();
  }

  private createView(at: number): Statement {
    const replace = this.accept('OR', 'REPLACE');
    const isTemporary = this.acceptOneOf('TEMP', 'TEMPORARY');
    if (this.peek().kind === 'word' && !(isTemporary && this.sees('VIEW'))) {
      throw this.at(unsupported(`CREATE ${this.peek().key}`, VIEWS_ONLY), at);
    }
    this.expect('VIEW');
    this.refuse('IF NOT EXISTS', 'Use CREATE OR REPLACE.');
    const alias = this.nameWithColumns();
    this.refuse('USING', "Use AS SELECT * FROM 'path'.");
    this.expect('AS');
    return { kind: 'createView', at, alias, replace, query: this.query() };
  }

  protected override query(): Query {
    const { at } = this.peek();
    this.refuse('WITH RECURSIVE');
    const definition = (): Query['with'][number] => {
      const alias = this.nameWithColumns();
      this.accept('AS');
      return { alias, query: this.subquery() };
    };
    const definitions = this.accept('WITH') ? this.list(definition) : [];
    const body = this.setOperations(['UNION', 'EXCEPT', 'MINUS'], () =>
      this.setOperations(['INTERSECT'], () => this.queryPrimary()),
    );
    let orderBy = this.orderings('ORDER');
    let distributeBy: Term[] = [];
    const withinPartitions = orderBy.length === 0;
    if (withinPartitions && this.accept('CLUSTER', 'BY')) {
      distributeBy = this.expressions();
      orderBy = distributeBy.map((value) => ({ value, descending: false, nullsFirst: true }));
    } else if (withinPartitions) {
      if (this.accept('DISTRIBUTE', 'BY')) distributeBy = this.expressions();
      orderBy = this.orderings('SORT');
    }
    const limit = this.accept('LIMIT') && !this.accept('ALL') ? this.expression() : undefined;
    const offset = this.accept('OFFSET') ? this.expression() : undefined;
    return {
      kind: 'query',
      at,
      with: definitions,
      body,
      orderBy,
      withinPartitions,
      distributeBy,
      limit,
      offset,
    };
  }

  private setOperations(keys: string[], operand: () => QueryBody): QueryBody {
    let left = operand();
    let inputs: QueryBody[] = [];
    for (let at = this.peek().at, key; (key = this.acceptOneOf(...keys)); at = this.peek().at) {
      const operation = (key === 'MINUS' ? 'EXCEPT' : key) as SetOperation['operation'];
      const all = this.acceptOneOf('ALL', 'DISTINCT') === 'ALL';
      this.refuse('BY NAME');
      const continues = left.kind === 'set' && left.operation === operation && left.all === all;
      if (operation === 'UNION' && continues) inputs.push(operand());
      else left = { kind: 'set', at, operation, all, inputs: (inputs = [left, operand()]) };
    }
    return left;
  }

  private queryPrimary(): QueryBody {
    const { key, at } = this.peek();
    if (key === '(') return this.subquery();
    if (key === 'VALUES') return selectAll(this.table());
    if (this.accept('TABLE')) return selectAll(this.namedTable());
    if (this.accept('FROM')) {
      const from = this.from();
      return this.accept('SELECT') ? this.select(at, from) : this.clauses(selectAll(from));
    }
    if (this.accept('SELECT')) return this.select(at);
    if (OTHER_STATEMENTS.has(key))
      this.refuse(key, /^(INSERT|UPDATE|DELETE|MERGE|COPY)$/.test(key) ? VIEWS_ONLY : '');
    throw this.expected('SELECT');
  }

  private select(at: number, leadingFrom?: Table): Select {
    const hints: Hint[] = [];
    while (this.accept('/*+')) {
      while (!this.accept('*/')) {
        const name = this.name('a hint');
        hints.push({ ...name, args: this.sees('(') ? this.bracketedList(() => this.expression()) : [] });
        this.accept(',');
      }
    }
    this.refuse('DISTINCT ON', 'Use QUALIFY row_number() OVER (…) = 1.');
    const distinct = this.acceptOneOf('DISTINCT', 'ALL') === 'DISTINCT';
    if (this.peek(1).kind === 'number') this.refuse('TOP', 'Use LIMIT.');
    const items = this.list(() => this.selectItem());
    const from = leadingFrom ?? (this.accept('FROM') ? this.from() : undefined);
    return this.clauses({ kind: 'select', at, hints, distinct, items, from, windows: new Map() });
  }

  private selectItem(): SelectItem {
    const { at } = this.peek();
    const value = this.expression();
    const text = this.text.slice(at, this.tokens[this.position - 1].end).replace(/\s+/g, ' ');
    if (value.kind === 'star') return { value, aliases: [], text };
    if (this.sees('AS', '(') && this.accept('AS')) return { value, aliases: this.columnNames(), text };
    return { value, aliases: this.seesAlias() ? [this.name().text] : [], text };
  }

  /** Takes the AS, if there is one. */
  private seesAlias(): boolean {
    const { kind, key } = this.peek();
    return this.accept('AS') || kind === 'quotedName' || (kind === 'word' && !NOT_AN_ALIAS.has(key));
  }

  private columnNames(): string[] {
    return this.bracketed(() => this.list(() => this.name().text));
  }

  private nameWithColumns(): Alias {
    const name = this.name();
    return this.sees('(') && !this.seesSubquery() ? { ...name, columns: this.columnNames() } : name;
  }

  private clauses(select: Select): Select {
    const where = this.accept('WHERE') ? this.expression() : undefined;
    const groupBy = this.accept('GROUP') ? (this.expect('BY'), this.groupBy()) : undefined;
    const having = this.accept('HAVING') ? this.expression() : undefined;
    const windows = new Map<string, WindowClause>();
    const window = (): void => {
      const { text, at } = this.name('a window');
      if (windows.has(text.toLowerCase())) throw this.syntaxError(`the window ${text} is defined twice`, at);
      this.expect('AS');
      windows.set(text.toLowerCase(), this.window());
    };
    if (this.accept('WINDOW')) this.list(window);
    const qualify = this.accept('QUALIFY') ? this.expression() : undefined;
    if (this.accept('WINDOW')) this.list(window);
    return { ...select, where, groupBy, having, windows, qualify };
  }

  private groupBy(): GroupBy | 'all' {
    if (this.accept('ALL')) return 'all';
    let isPlain = true;
    const factors = this.list((): Sets => {
      const sets = this.groupingSets();
      isPlain &&= !sets;
      return sets ?? [this.groupingSet()];
    });
    const units = factors.map(([first]) => first);
    if (!isPlain) {
      const product = (soFar: Sets, sets: Sets): Sets => {
        this.checkSetCount(soFar.length * sets.length);
        return soFar.flatMap((left) => sets.map((right) => [...left, ...right]));
      };
      return { isPlain, sets: factors.reduce(product) };
    }
    if (this.accept('WITH'))
      return { isPlain: false, sets: this.subsets(this.expect('ROLLUP', 'CUBE'), units) };
    const sets = this.sees('GROUPING', 'SETS') ? this.groupingSets() : undefined;
    return { isPlain: !sets, sets: sets ?? [units.flat()] };
  }

  private groupingSet(): readonly Term[] {
    if (this.accept('(', ')')) return [];
    const term = this.expression();
    return term.kind === 'row' ? term.items : [term];
  }

  private groupingSets(): Sets | undefined {
    if (this.accept('GROUPING', 'SETS')) {
      let count = 0;
      const member = (): Sets => {
        const sets = this.groupingSets() ?? [this.groupingSet()];
        this.checkSetCount((count += sets.length));
        return sets;
      };
      return this.bracketed(() => this.list(member)).flat();
    }
    const kind = this.peek(1).key === '(' ? this.acceptOneOf('ROLLUP', 'CUBE') : undefined;
    return (
      kind &&
      this.subsets(
        kind,
        this.bracketed(() => this.list(() => this.groupingSet())),
      )
    );
  }

  private subsets(kind: 'ROLLUP' | 'CUBE', units: Sets): Sets {
    const length = kind === 'ROLLUP' ? units.length + 1 : 2 ** units.length;
    this.checkSetCount(length);
    const keeps = (set: number, unit: number): boolean =>
      kind === 'ROLLUP' ? unit < units.length - set : !((set >> (units.length - 1 - unit)) & 1);
    return Array.from({ length }, (_, set) => units.filter((_, unit) => keeps(set, unit)).flat());
  }

  private checkSetCount(count: number): void {
    if (count > LIMITS.groupingSets)
      throw this.at(tooComplex('There are too many grouping sets', LIMITS.groupingSets));
  }

  private from(): Table {
    let left = this.joins();
    for (let at = this.peek().at; ; at = this.peek().at) {
      if (this.accept('LATERAL', 'VIEW')) left = this.lateralView(left, at);
      else if (!this.accept(',')) return left;
      else if (!this.accept('LATERAL'))
        left = { kind: 'join', at, type: 'inner', left, right: this.joins(), lateral: false };
      else left = this.joins({ kind: 'join', at, type: 'inner', left, right: this.table(), lateral: true });
    }
  }

  private lateralView(left: Table, at: number): Table {
    const type = this.accept('OUTER') ? 'left' : 'inner';
    const call = this.functionCall();
    const name = this.sees('AS') || !this.seesAlias() ? { text: call.name, at } : this.name();
    const columns = this.seesAlias() ? this.list(() => this.name().text) : undefined;
    const right: Table = { kind: 'tableFunction', at: call.at, call, alias: { ...name, columns } };
    const on: Term = { kind: 'literal', at, value: TRUE };
    return this.joins({ kind: 'join', at, type, left, right, on, lateral: true });
  }

  private joins(left = this.table()): Table {
    for (;;) {
      const { at } = this.peek();
      this.refuse('ASOF', "Use the DataFrame's as-of join.");
      this.refuse('POSITIONAL');
      if (this.sees('PIVOT') || this.sees('UNPIVOT')) {
        left = this.aliased(this.accept('PIVOT') ? this.pivot(left, at) : this.unpivot(left, at));
        continue;
      }
      const isNatural = this.accept('NATURAL');
      const type = this.joinType();
      if (!type && isNatural) throw this.expected('JOIN');
      if (!type) return left;
      const lateral = this.accept('LATERAL');
      const join = { kind: 'join', at, type, left, right: this.table(), lateral } as const;
      if (isNatural) left = { ...join, using: 'natural' };
      else if (this.accept('USING'))
        left = { ...join, using: this.bracketed(() => this.list(() => this.name())) };
      else left = { ...join, on: this.accept('ON') ? this.expression() : undefined };
    }
  }

  private pivot(table: Table, at: number): Table {
    return this.bracketed(() => {
      const aggregates = this.list(() => this.selectItem());
      this.expect('FOR');
      const key = this.operand();
      return { kind: 'pivot', at, table, aggregates, key, values: this.inList() };
    });
  }

  private unpivot(table: Table, at: number): Table {
    this.expect('UNPIVOT');
    const keepsNulls = !this.accept('EXCLUDE', 'NULLS') && this.accept('INCLUDE', 'NULLS');
    return this.bracketed(() => {
      if (this.sees('(')) throw this.at(unsupported('UNPIVOT into several columns'));
      const value = this.name().text;
      this.expect('FOR');
      const name = this.name().text;
      return { kind: 'unpivot', at, table, keepsNulls, value, name, columns: this.inList() };
    });
  }

  private inList(): SelectItem[] {
    this.expect('IN');
    return this.bracketed(() => this.list(() => this.selectItem()));
  }

  private joinType(): JoinType | undefined {
    const first = this.acceptOneOf('JOIN', 'INNER', 'CROSS', 'LEFT', 'RIGHT', 'FULL', 'SEMI', 'ANTI');
    if (!first || first === 'JOIN') return first && 'inner';
    const type = (first === 'LEFT' && this.acceptOneOf('SEMI', 'ANTI')) || first;
    if (/^(LEFT|RIGHT|FULL)$/.test(type)) this.accept('OUTER');
    this.expect('JOIN');
    return type === 'CROSS' ? 'inner' : (type.toLowerCase() as JoinType);
  }

  private table(): Table {
    return this.aliased(this.sampled(this.bareTable()));
  }

  private aliased(table: Table): Table {
    if (!this.seesAlias()) return table;
    const alias = this.nameWithColumns();
    if (table.kind === 'tableFunction') return this.sampled({ ...table, alias });
    return this.sampled({ kind: 'aliased', at: alias.at, table, alias });
  }

  private bareTable(): Table {
    const { kind, at } = this.peek();
    if (this.seesSubquery()) return { kind: 'derived', at, query: this.subquery() };
    if (this.sees('(')) return this.bracketed(() => this.from());
    if (this.accept('VALUES')) {
      const rows = this.expressions().map((row) => (row.kind === 'row' ? row.items : [row]));
      return { kind: 'derived', at, query: queryOf({ kind: 'values', at, rows }) };
    }
    if (kind === 'word' && this.peek(1).key === '(')
      return { kind: 'tableFunction', at, call: this.functionCall() };
    return this.namedTable();
  }

  private namedTable(): Table {
    const { kind, key, at } = this.peek();
    const file = (path: string, format?: string): Table => {
      this.files.push({ kind: 'file', at, path, format });
      return this.files.at(-1)!;
    };
    if (kind === 'string') return file(this.string());
    if (/^(WHERE|SELECT|FROM|JOIN|ON)$/.test(key) || this.peek(1).key === 'BY')
      throw this.expected('a table');
    const name = this.name('a table, or a path in quotes').text;
    if (!this.sees('.') && !this.sees('/')) return { kind: 'named', at, name };
    if (this.accept('.') && this.peek().kind === 'quotedName')
      return file(this.next().value, name.toLowerCase());
    throw this.at(
      unsupported('A table name of several parts', "Put a path in quotes: 'points.parquet'."),
      at,
    );
  }

  private sampled(table: Table): Table {
    const { at } = this.peek();
    if (!this.accept('TABLESAMPLE')) return table;
    const size = this.bracketed(() => {
      this.refuse('BUCKET');
      return { amount: this.expression(), unit: this.expect('PERCENT', 'ROWS') };
    });
    const seed = this.accept('REPEATABLE') ? this.bracketed(() => this.expression()) : undefined;
    return { kind: 'sample', at, table, ...size, seed };
  }
}
