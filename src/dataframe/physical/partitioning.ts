/** Deciding whether rows must move, and into how many partitions. */
import {
  type Definition,
  type Expr,
  keyOf,
  replace,
  readsOnly,
  idsOf,
  sameExpr,
} from '../expression/index.js';
import { definedBy } from '../plan/index.js';
import { ANY, type Partitioning, type Physical, type Routing, SINGLE } from './physical-plan.js';

const MIB = 1 << 20;

/**
 * Partitions of 4 MiB, which sort and hash within a core's caches. Past 256 of them they grow to 64 MiB
 * before their number does, because a shuffle's blocks number maps × reducers.
 */
export function partitionsFor(bytes: number): number {
  const small = Math.ceil(bytes / (4 * MIB));
  return Math.max(1, Math.min(small, Math.max(256, Math.ceil(bytes / (64 * MIB))), 16_384));
}

export function exchange(input: Physical, routing: Routing, fixed = false): Physical {
  if (routing.kind === 'single' || routing.partitions === 1) {
    if (input.partitioning.kind === 'single') return input;
    return {
      kind: 'exchange',
      inputs: [input],
      output: input.output,
      partitioning: SINGLE,
      routing: { kind: 'single' },
      fixed,
    };
  }
  const partitioning = routing.kind === 'hash' ? routing : ANY;
  return { kind: 'exchange', inputs: [input], output: input.output, partitioning, routing, fixed };
}

export const gathered = (input: Physical): Physical => exchange(input, { kind: 'single' });

/** Whether rows with equal `keys` are in one partition already. */
export function isClustered({ partitioning }: Physical, keys: readonly Expr[]): boolean {
  if (partitioning.kind !== 'hash') return partitioning.kind === 'single';
  return partitioning.keys.every((hashed) => keys.some((key) => sameExpr(key, hashed)));
}

export function clustered(input: Physical, keys: readonly Expr[], partitions: number): Physical {
  if (isClustered(input, keys)) return input;
  return keys.length === 0 ? gathered(input) : exchange(input, { kind: 'hash', keys, partitions });
}

/** The input, partitioned by exactly these keys into exactly so many partitions. */
export function hashed(input: Physical, keys: readonly Expr[], partitions: number, fixed = false): Physical {
  const now = input.partitioning;
  const fits =
    now.kind === 'hash' &&
    now.partitions === partitions &&
    now.keys.length === keys.length &&
    now.keys.every((key, i) => sameExpr(key, keys[i]));
  return fits ? input : exchange(input, { kind: 'hash', keys, partitions }, fixed);
}

/** The same partitioning in terms of new columns, if they still tell it. */
export function through(partitioning: Partitioning, definitions: readonly Definition[]): Partitioning {
  if (partitioning.kind !== 'hash') return partitioning;
  const columns = new Map(definitions.map(({ column, value }) => [keyOf(value), column]));
  const keys = partitioning.keys.map((key) => replace(key, (node) => columns.get(keyOf(node))));
  const ids = idsOf(definedBy(definitions));
  return keys.every((key) => readsOnly(key, ids)) ? { ...partitioning, keys } : ANY;
}
