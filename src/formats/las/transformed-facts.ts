import type { Schema } from '../../columnar/index.js';
import type { Facts } from './facts.js';

/** The metadata `las` of coordinates that have been transformed, and multiplied by about `factors`. */
export function transformedFacts(text: string, factors: readonly number[]): string {
  try {
    const facts = JSON.parse(text) as Facts;
    // The power of ten that loses nothing. 1e-8 degrees is a millimetre, and a finer step would not span a country.
    const scale = facts.scale.map((step, axis) => {
      const exponent = Math.floor(Math.log10(Math.abs(step * factors[axis])) + 1e-4);
      return factors[axis] === 1 ? step : Number(`1e${Math.max(-8, exponent)}`);
    });
    const offset = [0, 0, factors[2] === 1 ? facts.offset[2] : 0];
    return JSON.stringify({ ...facts, scale, offset, movable: true } satisfies Facts);
  } catch {
    // The writer passes over metadata that it cannot read.
    return text;
  }
}

/** The point format of the LAS files that the columns come from, if they do. */
export function sourcePointFormat(columns: Schema): number | undefined {
  try {
    return (JSON.parse(columns.find(({ name }) => name === 'x')?.metadata?.las ?? '') as Facts).pointFormat;
  } catch {
    return undefined;
  }
}
