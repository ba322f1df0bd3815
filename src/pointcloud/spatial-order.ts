/** The public face of Morton order and the store. Their code loads on first use. */
import { checkKeys } from '../checks.js';
import type { ActionOptions, DataFrame } from '../dataframe/index.js';
import type { MortonOptions } from './morton-order.js';
import type { Range } from './range.js';
import type { CompactOptions, StoreOptions, StoreResult } from './store/revisions.js';

export type { CompactOptions, MortonOptions, StoreOptions, StoreResult };

const COMPACT_KEYS = ['curves', 'rowGroupRows', 'compression', 'signal'];

/**
 * The same rows in Morton order: partitions of about equal size, each sorted, which follow each other along
 * the curve. It reads a sample of the coordinates at once.
 */
export function repartitionByMorton<Row>(
  points: DataFrame<Row>,
  options: MortonOptions & { readonly overlap: number },
): Promise<DataFrame<Row & { halo: boolean }>>;
export function repartitionByMorton<Row>(
  points: DataFrame<Row>,
  options?: MortonOptions,
): Promise<DataFrame<Row>>;
export async function repartitionByMorton(
  points: DataFrame,
  options: MortonOptions = {},
): Promise<DataFrame> {
  checkKeys('repartitionByMorton', options, ['partitions', 'time', 'overlap', 'signal']);
  return (await import('./morton-order.js')).repartitionByMorton(points, options);
}

/** Builds a store at `path`, on disk or S3, with all of the frame's columns. `read` opens it. */
export async function writeStore<Row>(
  points: DataFrame<Row>,
  path: string,
  options: StoreOptions = {},
): Promise<StoreResult> {
  checkKeys('writeStore', options, ['append', 'overwrite', ...COMPACT_KEYS]);
  return (await import('./store/revisions.js')).writeStore(points as DataFrame, path, options);
}

/** Sorts a store's segments into one: `compactStore(await pf.read(path))`. Their files stay until `vacuumStore`. */
export async function compactStore<Row>(
  store: DataFrame<Row>,
  options: CompactOptions = {},
): Promise<StoreResult> {
  checkKeys('compactStore', options, COMPACT_KEYS);
  return (await import('./store/revisions.js')).compactStore(store as DataFrame, options);
}

/** Removes the segments that compaction has replaced. Frames that were read before it then fail. */
export async function vacuumStore(path: string): Promise<{ segments: number }> {
  return (await import('./store/revisions.js')).vacuumStore(path);
}

/**
 * The k points nearest to a place, with their `distance`, nearest first. Ties go by x, y, z and then the
 * frame's order. Of a store, or some of its columns, only the row groups close by are scanned.
 */
export async function nearestPoints<Row>(
  points: DataFrame<Row>,
  to: readonly [x: number, y: number, z: number],
  k: number,
): Promise<DataFrame<Row & { distance: number }>> {
  const nearest = (await import('./store/queries.js')).nearestPoints(points as DataFrame, to, k);
  return nearest as DataFrame<Row & { distance: number }>;
}

export async function pointsInRange(
  points: DataFrame,
  range: Range,
  options: ActionOptions,
): Promise<DataFrame> {
  return (await import('./range.js')).pointsInRange(points, range, options);
}
