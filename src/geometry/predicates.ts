/** Shewchuk's adaptive predicates, loaded on first use: most jobs never need an exact one. */
import { createRequire } from 'node:module';
import type * as Predicates from 'robust-predicates';

let loaded: typeof Predicates | undefined;

/** Note that `orient2d` is negative for points in counter-clockwise order. */
export function exactPredicates(): typeof Predicates {
  return (loaded ??= createRequire(import.meta.url)('robust-predicates') as typeof Predicates);
}
