/**
 * The operators that run in tasks: their descriptions, which are plain data, and their contract.
 * The operator of kind `hashJoin` is the export `hashJoin` of `operators/hash-join.ts`, and so on.
 */
import type { Batch, ValueRange } from '../../columnar/index.js';
import type { TaskContext } from '../../rdd/index.js';
import type { AggregateCall, ColumnRef, Expr, SortKey, WindowCall } from '../expression/index.js';
import type { AsOfJoin, ContainmentMethod, JoinTime } from '../plan/index.js';

interface Spec<Kind extends string> {
  readonly kind: Kind;
  /** The columns of the batches that it yields. */
  readonly output: readonly ColumnRef[];
}

/** `output` is some of the input's columns. */
export interface FilterSpec extends Spec<'filter'> {
  readonly predicate: Expr;
}

export interface ProjectSpec extends Spec<'project'> {
  readonly values: readonly Expr[];
}

/**
 * `partial` outputs the keys, then the state columns (`aggregateState`) of each aggregate, and may emit a
 * group more than once. `final` reads that by position, and like `complete` outputs keys, then results.
 */
export interface AggregateSpec extends Spec<'aggregate'> {
  readonly mode: 'partial' | 'final' | 'complete';
  readonly keys: readonly Expr[];
  readonly aggregates: readonly AggregateCall[];
}

/** The inputs are the probe side, then the build side. `output` is any of the columns of either. */
interface JoinSpec<Kind extends string> extends Spec<Kind> {
  /** Pairs of the same type. There may be none. */
  readonly probeKeys: readonly Expr[];
  readonly buildKeys: readonly Expr[];
  /** What a pair must satisfy besides. */
  readonly residual?: Expr;
}

/** `left`, `semi` and `anti` are about probe rows. `right` and `full` never have a broadcast build side. */
export interface HashJoinSpec extends JoinSpec<'hashJoin'> {
  readonly type: 'inner' | 'left' | 'right' | 'full' | 'semi' | 'anti';
  /** For each key, whether null equals null. */
  readonly nullSafe: readonly boolean[];
}

/** Points probe a broadcast of volumes, or those of their cell. A null key matches nothing. */
export interface VolumeJoinSpec extends JoinSpec<'volumeJoin'> {
  readonly type: 'inner' | 'left' | 'semi' | 'anti';
  readonly volume: Expr;
  readonly point: readonly [x: Expr, y: Expr, z: Expr];
  readonly time?: JoinTime;
  readonly method: ContainmentMethod;
  readonly firstMatch?: ColumnRef;
  /** Columns of the volumes. A point keeps only the match that is least in them; a volume counts by its size. */
  readonly least?: readonly Expr[];
}

export interface AsOfJoinSpec
  extends JoinSpec<'asOfJoin'>, Pick<AsOfJoin, 'type' | 'direction' | 'tolerance'> {
  readonly probeTime: Expr;
  readonly buildTime: Expr;
}

/** Stable. With `limit`, keeps only that many rows. */
export interface SortSpec extends Spec<'sort'> {
  readonly keys: readonly SortKey[];
  readonly limit?: number;
}

export interface LimitSpec extends Spec<'limit'> {
  readonly count: number;
  readonly offset: number;
}

/** Outputs the input's columns, then one for each call. The input is sorted by partition, then by order. */
export interface WindowSpec extends Spec<'window'> {
  readonly calls: readonly WindowCall[];
}

/** `output` is any of the input's columns, `position` and `item`. */
export interface ExplodeSpec extends Spec<'explode'> {
  readonly list: Expr;
  readonly outer: boolean;
  readonly position: ColumnRef;
  readonly item: ColumnRef;
}

export type OperatorSpec =
  | FilterSpec
  | ProjectSpec
  | AggregateSpec
  | HashJoinSpec
  | VolumeJoinSpec
  | AsOfJoinSpec
  | SortSpec
  | LimitSpec
  | WindowSpec
  | ExplodeSpec;

interface Traits {
  /** It holds rows, and so takes a share of the task's memory. */
  readonly holdsRows: boolean;
  /** Its result depends on having all of a partition's rows. */
  readonly needsWholePartitions: boolean;
  /** It drops or repeats rows, and can leave out columns as it does so. */
  readonly choosesColumns: boolean;
}

const JOIN: Traits = { holdsRows: true, needsWholePartitions: false, choosesColumns: true };
const WHOLE: Traits = { holdsRows: true, needsWholePartitions: true, choosesColumns: false };
const ROW_BY_ROW: Traits = { holdsRows: false, needsWholePartitions: false, choosesColumns: true };

export const TRAITS: Record<OperatorSpec['kind'], Traits> = {
  filter: ROW_BY_ROW,
  explode: ROW_BY_ROW,
  project: { ...ROW_BY_ROW, choosesColumns: false },
  hashJoin: JOIN,
  volumeJoin: JOIN,
  asOfJoin: JOIN,
  aggregate: WHOLE,
  sort: WHOLE,
  window: WHOLE,
  limit: { ...WHOLE, holdsRows: false },
};

/** Whether rows whose columns lie in these ranges can matter. It lets a join keep a scan from reading. */
export type SliceGuard = (rangeOf: (column: ColumnRef) => ValueRange | undefined) => boolean;

export interface OperatorInput {
  readonly columns: readonly ColumnRef[];
  /** May be called once, unless this is a broadcast. The guard and the size of a batch are hints to a scan. */
  batches(guard?: SliceGuard, batchRows?: number): AsyncIterable<Batch>;
  /** Present on a broadcast, whose batches are never overwritten. It serves `task.derived`. */
  readonly broadcastId?: string;
}

export interface OperatorContext {
  readonly task: TaskContext;
  /** What this operator may hold before it spills. It follows from the plan, so a rerun spills alike. */
  readonly memoryBytes: number;
}

/** Pulls borrowed batches and yields borrowed batches, in an order that depends on its input alone. */
export type Operator<S extends OperatorSpec> = (
  spec: S,
  inputs: readonly OperatorInput[],
  context: OperatorContext,
) => AsyncIterable<Batch>;
