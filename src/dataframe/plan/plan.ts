/**
 * Logical plans: immutable trees that say what to compute. Build them with `build.ts`, which checks them.
 * No column id is defined twice below one join: see `withFreshIds`.
 */
import type { Batch, ColumnRanges } from '../../columnar/index.js';
import type { Source } from '../../formats/index.js';
import type { Dataset, JobOptions, Packet, Step } from '../../rdd/index.js';
import type { AggregateCall, ColumnRef, Definition, Expr, SortKey, WindowCall } from '../expression/index.js';

/** Each column of `output` is the source's column of that name. */
export interface Scan {
  readonly kind: 'scan';
  readonly source: Source;
  readonly output: readonly ColumnRef[];
  /** What the filters above imply. They stay: a source prunes, it does not filter. */
  readonly ranges: ColumnRanges;
}

/** Rows that the driver holds. */
export interface Local {
  readonly kind: 'local';
  readonly output: readonly ColumnRef[];
  readonly batch: Batch;
}

/** Batches that come from the engine by another way: a cached frame, or a user's RDD. */
export interface External {
  readonly kind: 'external';
  readonly name: string;
  readonly output: readonly ColumnRef[];
  /** The plans that `dataset` reads, if they are known. The optimizer does not look into them. */
  readonly madeFrom?: readonly Plan[];
  /** A guess, if there is one. */
  readonly rows?: number;
  /** Present if the rows lie as a repartition by the hash of these positions of `output` leaves them. */
  readonly hashedBy?: { readonly columns: readonly number[]; readonly partitions: number };
  /** Whether `dataset` can leave out columns, and so `output` may be pruned. */
  readonly isPrunable?: boolean;
  readonly dataset: (options: JobOptions, output: readonly ColumnRef[]) => Promise<Dataset<Batch>>;
}

export interface Filter {
  readonly kind: 'filter';
  readonly input: Plan;
  readonly predicate: Expr;
}

export interface Project {
  readonly kind: 'project';
  readonly input: Plan;
  readonly columns: readonly Definition[];
}

/** Outputs the keys, then the aggregates. With no keys there is one row, even for no input. */
export interface Aggregate {
  readonly kind: 'aggregate';
  readonly input: Plan;
  readonly keys: readonly Definition[];
  readonly aggregates: readonly Definition<AggregateCall>[];
}

export type JoinType = 'inner' | 'left' | 'right' | 'full' | 'semi' | 'anti';

/** How a volume join tests a point: as each volume's shape suggests, or always in one way. */
export type ContainmentMethod = 'auto' | 'cuboid' | 'raycast';

/** Outputs the left's columns, then (unless semi or anti) the right's, then `firstMatch`. */
export interface Join {
  readonly kind: 'join';
  readonly type: JoinType;
  readonly left: Plan;
  readonly right: Plan;
  readonly condition: Expr;
  /** On an inner join of points (left) to volumes: true in one of each point's matches. */
  readonly firstMatch?: ColumnRef;
  /** On a left join of points to volumes: each point keeps only the match that is least in these right columns. */
  readonly least?: readonly Expr[];
  readonly method?: ContainmentMethod;
  /** On a volume join: both sides are shuffled, however few the volumes seem. */
  readonly shuffles?: true;
}

/** Each left row with the nearest right row of equal keys, if there is one within `tolerance`. */
export interface AsOfJoin {
  readonly kind: 'asOfJoin';
  readonly type: 'inner' | 'left';
  readonly left: Plan;
  readonly right: Plan;
  readonly leftKeys: readonly Expr[];
  readonly rightKeys: readonly Expr[];
  readonly leftTime: Expr;
  readonly rightTime: Expr;
  readonly direction: 'backward' | 'forward' | 'nearest';
  readonly tolerance?: number | bigint;
}

/** Stable. Filters, projections and limits above it keep its order. */
export interface Sort {
  readonly kind: 'sort';
  readonly input: Plan;
  readonly keys: readonly SortKey[];
  readonly withinPartitions?: boolean;
}

/** `count` may be Infinity. */
export interface Limit {
  readonly kind: 'limit';
  readonly input: Plan;
  readonly count: number;
  readonly offset: number;
}

/** By position, keeping duplicates. The inputs have the types of `output`. */
export interface Union {
  readonly kind: 'union';
  readonly inputs: readonly Plan[];
  readonly output: readonly ColumnRef[];
}

/** Adds a column for each call. The calls share their `partitionBy` and `orderBy`. */
export interface Window {
  readonly kind: 'window';
  readonly input: Plan;
  readonly calls: readonly Definition<WindowCall>[];
}

/** A row for each item of `list`, adding `position` and `item`. With `outer`, an empty list gives nulls. */
export interface Explode {
  readonly kind: 'explode';
  readonly input: Plan;
  readonly list: Expr;
  readonly outer: boolean;
  readonly position: ColumnRef;
  readonly item: ColumnRef;
}

/** By the hash or the order of `keys`; `even` deals rows out, and `coalesce` joins neighbouring partitions. */
export interface Repartition {
  readonly kind: 'repartition';
  readonly input: Plan;
  readonly by: 'hash' | 'range' | 'even' | 'coalesce';
  readonly keys: readonly SortKey[];
  readonly partitions?: number;
  /** What `rangeBounds` gave for exactly `partitions`, if the keys have been sampled already. */
  readonly bounds?: Packet;
}

/** A `PartitionFunction` from batches to batches, which the optimizer cannot see into. */
export interface MapPartitions {
  readonly kind: 'mapPartitions';
  readonly input: Plan;
  readonly step: Step;
  readonly output: readonly ColumnRef[];
}

/** Asks that a join above send this side to every task. */
export interface BroadcastHint {
  readonly kind: 'broadcastHint';
  readonly input: Plan;
}

export type Plan =
  | Scan
  | Local
  | External
  | Filter
  | Project
  | Aggregate
  | Join
  | AsOfJoin
  | Sort
  | Limit
  | Union
  | Window
  | Explode
  | Repartition
  | MapPartitions
  | BroadcastHint;

/** What a DataFrame or a view stands for. The plan outputs `columns` and `hidden`, and perhaps more. */
export interface Relation {
  readonly plan: Plan;
  readonly columns: readonly ColumnRef[];
  /** Columns that appear only when they are named, such as `_file`. */
  readonly hidden: readonly ColumnRef[];
}
