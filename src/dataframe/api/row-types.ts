/** The types that carry a DataFrame's row type through its verbs. */
import type { Column, SortOrder } from './column.js';

/** The row of a frame whose columns the compiler does not know. They are checked when the plan is built. */
// eslint-disable-next-line @typescript-eslint/no-explicit-any -- any use of an unknown column must compile
export type AnyRow = Record<string, any>;
type Unknown = AnyRow[string];

/** Shows an intersection as one object in messages and tooltips. */
type Flat<T> = { [K in keyof T]: T[K] } & {};
type IfKnown<Row, Then> = string extends keyof Row ? AnyRow : Flat<Then>;

/** What every file reader offers, and shows only when asked. */
interface Hidden {
  _file: string;
  _row: bigint;
}

export type ColumnName<Row> = (keyof Row & string) | keyof Hidden;
type ValueOf<Row, Name> = Name extends keyof Row
  ? Row[Name]
  : Name extends keyof Hidden
    ? Hidden[Name]
    : Unknown;

/** A callback's argument. It has no methods, so a column may have any name. */
export type Columns<Row> = { readonly [K in keyof Row]-?: Column<NonNullable<Row[K]>> } & {
  readonly [K in keyof Hidden]: Column<Hidden[K]>;
};

/** A value, or a callback that makes it from the columns. */
export type FromColumns<Row, T> = T | ((columns: Columns<Row>) => T);

/** A column, or the text of a scalar SQL expression. */
export type Expression<T = Unknown> = Column<T> | string;

/** New columns by name. */
export type Definitions = Readonly<Record<string, Expression>>;

export type TypeOf<Row, E> = E extends Column<infer T> ? T : ValueOf<Row, E>;
export type Defined<Row, D> = { -readonly [K in keyof D]: TypeOf<Row, D[K]> };
export type Picked<Row, Name extends string> = { [K in Name]: ValueOf<Row, K> };
export type With<Row, Added> = IfKnown<Row & Added, Omit<Row, keyof Added> & Added>;
export type Without<Row, Name extends string> = IfKnown<Row, Omit<Row, Name>>;
export type Renamed<Row, Names> = IfKnown<
  Row,
  { [K in keyof Row as K extends keyof Names ? Names[K] & string : K]: Row[K] }
>;

/** The rows of a union, where a `number` that meets a `bigint` may become either. */
export type Combined<Row, Other> = string extends keyof Other
  ? Row
  : { [K in keyof Row]: K extends keyof Other ? Row[K] | Other[K] : Row[K] };

/** What a value that was given without a schema comes back as. */
export type Inferred<T> = T extends Date
  ? bigint
  : T extends undefined
    ? null
    : T extends string | Uint8Array
      ? T
      : T extends readonly (infer Item)[]
        ? Inferred<Item>[]
        : T extends ArrayBufferView & ArrayLike<infer Item>
          ? Item[]
          : T extends object
            ? { [K in keyof T]: Inferred<T[K]> }
            : T;

type Direction = 'asc' | 'desc' | 'ASC' | 'DESC';
export type Ordering<Row> =
  | ColumnName<Row>
  | `${string} ${Direction}${string}`
  | FromColumns<Row, Column<Unknown> | SortOrder | readonly (Column<Unknown> | SortOrder | string)[]>;

declare const keys: unique symbol;
declare const name: unique symbol;

/** A join condition that is known to equate the columns `Keys` of both sides. */
type KeyCondition<Keys> = {
  readonly [keys]: Keys;
  and<More>(other: { readonly [keys]: More }): KeyCondition<Keys | More>;
  and(other: Column<boolean>): KeyCondition<Keys>;
} & Column<boolean>;

export type JoinColumns<Row> = string extends keyof Row
  ? Columns<Row>
  : {
      readonly [K in keyof Row]-?: {
        readonly [name]: K;
        eq(other: { readonly [name]: K } & Column<NonNullable<Row[K]>>): KeyCondition<K>;
      } & Column<NonNullable<Row[K]>>;
    } & Columns<unknown>;

export type KeysOf<Condition> = Condition extends { readonly [keys]: infer Keys } ? Keys : never;

type Nullable<Row> = { [K in keyof Row]: Row[K] | null };
type RightOf<Left, Right, Keys> = {
  [K in keyof Right as K extends Keys ? never : K extends keyof Left ? `${K & string}_right` : K]: Right[K];
};

export type Joined<Left, Right, Keys, Type, Flag extends string = never> = Type extends 'semi' | 'anti'
  ? Left
  : IfKnown<
      Left & Right,
      (Type extends 'right' | 'full' ? Nullable<Left> : Left) &
        (Type extends 'left' | 'full' ? Nullable<RightOf<Left, Right, Keys>> : RightOf<Left, Right, Keys>) &
        Record<Flag, boolean>
    >;

interface TypesByName {
  boolean: boolean;
  int8: number;
  int16: number;
  int32: number;
  int64: bigint;
  uint8: number;
  uint16: number;
  uint32: number;
  uint64: bigint;
  float32: number;
  float64: number;
  string: string;
  binary: Uint8Array;
  date: Date;
  timestamp: bigint;
}

declare const value: unique symbol;

/** What `defineType` returns. It stands wherever a type's name does, and gives its columns the type `T`. */
export interface UserType<T> {
  readonly name: string;
  /** Never present. */
  readonly [value]?: T;
}

/** A type by name, such as `float32` or `list<string>`. Any SQL type will do. */
export type TypeSpec = keyof TypesByName | (string & {}) | UserType<unknown>;

/** Types by column name: `{ x: 'float32', tags: 'list<string>' }`. */
export type SchemaSpec = Readonly<Record<string, TypeSpec>>;

/** What `mapBatches` hands over: a typed array for numbers of which none is null, and otherwise a plain array. */
export type BatchOf<Row> = string extends keyof Row
  ? AnyRow
  : { [K in keyof Row]: ArrayLike<Row[K]> & Iterable<Row[K]> };

export type ArraysOfSchema<Spec> = {
  readonly [K in keyof Spec]:
    ArrayLike<TypeNamed<Spec[K]> | null | undefined> | (Spec[K] extends 'boolean' ? Uint8Array : never);
};

export type TypeNamed<Name> =
  Name extends UserType<infer T>
    ? T
    : Name extends keyof TypesByName
      ? TypesByName[Name]
      : Name extends `${'list' | 'array'}<${infer Item}>`
        ? TypeNamed<Item>[]
        : Unknown;

export type RowOfSchema<Spec> = Flat<{ -readonly [K in keyof Spec]: TypeNamed<Spec[K]> }>;

export type RowOfArrays<Arrays> = Flat<{
  -readonly [K in keyof Arrays]: Arrays[K] extends ArrayLike<infer Item> ? Inferred<Item> : never;
}>;
