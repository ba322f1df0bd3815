/** Physical plans: operators, and the places where rows move between tasks. They live in the driver. */
import type { Packet } from '../../rdd/index.js';
import type { ColumnRef, Expr, SortKey } from '../expression/index.js';
import type { External, Local, MapPartitions, Plan, Scan } from '../plan/index.js';
import type { OperatorSpec } from './operator.js';

/** Where rows lie. `hash`: in the partition that the hash of their keys names. */
export type Partitioning =
  | { readonly kind: 'any' }
  | { readonly kind: 'single' }
  | { readonly kind: 'hash'; readonly keys: readonly Expr[]; readonly partitions: number };

export const ANY: Partitioning = { kind: 'any' };
export const SINGLE: Partitioning = { kind: 'single' };

/** How an exchange chooses a row's partition. Ranges come from a sample, and so may their number. */
export type Routing =
  | Exclude<Partitioning, { kind: 'any' }>
  | { readonly kind: 'even'; readonly partitions: number }
  | {
      readonly kind: 'range';
      readonly keys: readonly SortKey[];
      readonly partitions?: number;
      readonly bounds?: Packet;
    };

interface Node<Kind extends string> {
  readonly kind: Kind;
  readonly inputs: readonly Physical[];
  readonly output: readonly ColumnRef[];
  readonly partitioning: Partitioning;
}

/** A step that needs no planning. */
export interface Given extends Node<'given'> {
  readonly plan: Scan | Local | External | MapPartitions;
}

export interface OperatorNode extends Node<'operator'> {
  readonly spec: OperatorSpec;
}

export interface Exchange extends Node<'exchange'> {
  readonly routing: Routing;
  /** The user chose the partitions, so small ones are not merged. */
  readonly fixed: boolean;
}

/** A side of a volume join, shuffled into cells that both share. It outputs each row's cell as a last column. */
export interface CellExchange extends Node<'cells'> {
  readonly side: 'points' | 'volumes';
  /** A sample of the volumes may give fewer. */
  readonly partitions: number;
}

/** The input's rows, sent whole to every task. */
export interface Broadcast extends Node<'broadcast'> {
  /** If the rows take more than `bytes`, the query is planned again without broadcasting `plan`. */
  readonly limit?: { readonly bytes: number; readonly plan: Plan };
}

/** Some of the input's first rows, fetched by the driver, which stops the tasks once it has them. */
export interface Take extends Node<'take'> {
  readonly count: number;
  readonly offset: number;
}

export interface Coalesce extends Node<'coalesce'> {
  readonly partitions: number;
}

export type Physical =
  Given | OperatorNode | Exchange | CellExchange | Broadcast | Take | Coalesce | Node<'union'>;

export function operator(
  spec: OperatorSpec,
  inputs: readonly Physical[],
  partitioning = inputs[0].partitioning,
): OperatorNode {
  return { kind: 'operator', spec, inputs, output: spec.output, partitioning };
}
