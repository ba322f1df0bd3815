/** Giving meaning to the names, callbacks and SQL text that the verbs are handed. */
import { QueryError, UsageError } from '../../errors.js';
import type { QueryContext } from '../context.js';
import {
  type ColumnRef,
  define,
  type Definition,
  type Expr,
  passThrough,
  printExpr,
  type SortKey,
  sortKey,
  unknownName,
} from '../expression/index.js';
import type { Relation } from '../plan/index.js';
import { bindNamed, bindScalar, bindSortKey } from '../sql/index.js';
import { bindExpression, Column, NamedColumn, SortOrder } from './column.js';
import { checked } from './dropped-conditions.js';
import type { AnyRow, Columns, Definitions, Expression, FromColumns, Ordering } from './row-types.js';
import type { Scope } from './scope.js';

export function checkDistinctNames(columns: readonly { readonly name: string }[]): void {
  const seen = new Set<string>();
  for (const { name } of columns) {
    if (seen.size < seen.add(name).size) continue;
    throw new QueryError(
      'DUPLICATE_COLUMN',
      `Two columns would be named \`${name}\`. Give one of them another name.`,
    );
  }
}

/** The names of one relation. */
export class Names implements Scope {
  private readonly all: readonly ColumnRef[];

  constructor(
    private readonly context: QueryContext,
    private readonly relation: Pick<Relation, 'columns' | 'hidden'>,
  ) {
    this.all = [...relation.columns, ...relation.hidden];
  }

  column(name: string): ColumnRef {
    const found = this.find(name);
    if (found) return found;
    throw unknownName(
      'column',
      String(name),
      this.relation.columns.map((column) => column.name),
    );
  }

  expression(text: string): Expr {
    return this.find(text) ?? bindScalar(text, this.all, this.context);
  }

  sortKey(text: string): SortKey {
    const column = this.find(text);
    return column ? sortKey(column) : bindSortKey(text, this.all, this.context);
  }

  /** The argument of a callback. */
  get columns(): Columns<AnyRow> {
    const columnOf = (ref: ColumnRef): Column<unknown> => new Column(() => ref);
    const visible = Object.fromEntries(this.relation.columns.map((ref) => [ref.name, columnOf(ref)]));
    const get = (_: object, name: string | symbol): unknown =>
      typeof name === 'string' ? columnOf(this.column(name)) : undefined;
    return new Proxy(visible, { get }) as Columns<AnyRow>;
  }

  bind(value: FromColumns<AnyRow, Expression>): Expr {
    const given: unknown = this.applied(value);
    if (typeof given === 'string' || given instanceof Column) return bindExpression(given, this);
    throw new UsageError(
      'NOT_AN_EXPRESSION',
      `A column or the text of a SQL expression was expected, not ${typeof given === 'object' && given ? 'an object' : String(given)}. ` +
        'Callbacks get columns, not values: write `p.z.gt(2)` for `p.z > 2`, and `lit(1)` for a constant.',
    );
  }

  /** Columns from names, `*`, SQL text, columns, and objects of named expressions. One with no name is called by its text. */
  definitions(items: readonly unknown[]): Definition[] {
    return items.flatMap((item): Definition[] => {
      const given = this.applied(item);
      if (Array.isArray(given)) return this.definitions(given);
      if (typeof given === 'string') return this.definitionsIn(given);
      if (given instanceof Column) {
        const value = given.bind(this);
        if (given instanceof NamedColumn) return [this.defined(given.label, value)];
        return [this.defined(value.kind === 'column' ? value.name : printExpr(value), value)];
      }
      if (typeof given !== 'object' || given === null || given instanceof SortOrder) {
        throw new UsageError(
          'NOT_AN_EXPRESSION',
          'Pass names, columns, or an object of new columns such as { height: p.z.minus(1) }.',
        );
      }
      return Object.entries(given as Definitions).map(([name, value]) =>
        this.defined(name, this.bind(value)),
      );
    });
  }

  sortKeys(orderings: readonly Ordering<AnyRow>[]): SortKey[] {
    return orderings
      .flatMap((ordering) => this.applied(ordering))
      .map((item) => {
        if (item instanceof SortOrder) return item.bind(this);
        return typeof item === 'string' ? this.sortKey(item) : sortKey(this.bind(item));
      });
  }

  private definitionsIn(text: string): Definition[] {
    const column = this.find(text);
    if (column) return [passThrough(column)];
    if (text === '*') return this.relation.columns.map(passThrough);
    const { value, name = text } = bindNamed(text, this.all, this.context);
    return [this.defined(name, value)];
  }

  private defined(name: string, value: Expr): Definition {
    return value.kind === 'column' && value.name === name ? { column: value, value } : define(name, value);
  }

  private applied<T>(value: FromColumns<AnyRow, T>): T {
    return typeof value === 'function'
      ? checked(value as (columns: Columns<AnyRow>) => T)(this.columns)
      : value;
  }

  private find(name: string): ColumnRef | undefined {
    return this.all.find((column) => column.name === name);
  }
}
