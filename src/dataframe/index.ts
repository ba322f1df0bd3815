export type { ActionOptions } from '../rdd/api/index.js';
export { Column, SortOrder } from './api/column.js';
export { DataFrame } from './api/dataframe.js';
export * as functions from './api/functions/index.js';
export type { Point, Volume } from './api/functions/volumes.js';
export type { GroupedData } from './api/grouped-data.js';
export type { AsOfOptions, JoinOptions } from './api/join-verbs.js';
export type {
  AnyRow,
  ArraysOfSchema,
  BatchOf,
  Columns,
  Joined,
  Inferred,
  RowOfArrays,
  RowOfSchema,
  SchemaSpec,
  UserType,
} from './api/row-types.js';
export * from './api/sources.js';
export { tableText } from './api/table-text.js';
export { batchUdf, registerFunction, udaf, udf } from './api/user-functions.js';
export { defineType } from './api/user-types.js';
export type { FrameWriteOptions, WriteResult } from './api/write.js';
export type { QueryContext } from './context.js';
export { call, cast, commonType } from './functions/index.js';
export { batchesOf } from './physical/execute.js';
export { inCrsOf, local, type Plan, project, type Relation, scan } from './plan/index.js';
export {
  type ColumnRef,
  define,
  type Definition,
  type Expr,
  literal,
  newColumn,
  passThrough,
  sortKey,
  unknownName,
} from './expression/index.js';
export { splitStatements, type Token, tokenize } from './sql/index.js';
export { READ_ADVICE } from './api/spark-names.js';
