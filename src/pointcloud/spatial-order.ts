/** The public face of Morton order and the store. Their code loads on first use. */
import type { DataFrame } from '../dataframe/index.js';
import type { MortonOptions } from './morton-order.js';

export type { MortonOptions };

/**
 * The same rows in Morton order: partitions of about equal size, each sorted, which follow each other along
 * the curve. It reads a sample of the coordinates at once.
 */
export function repartitionByMorton<Row>(
  points: DataFrame<Row>,
  options: MortonOptions & { readonly overlap: number },
): Promise<DataFrame<Row & { overlap: boolean }>>;
export function repartitionByMorton<Row>(
  points: DataFrame<Row>,
  options?: MortonOptions,
): Promise<DataFrame<Row>>;
export async function repartitionByMorton(
  points: DataFrame,
  options: MortonOptions = {},
): Promise<DataFrame> {
  return (await import('./morton-order.js')).repartitionByMorton(points, options);
}
