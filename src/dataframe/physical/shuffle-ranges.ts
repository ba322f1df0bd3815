/** Which parts of a finished shuffle each task reads: small reducers together, a skewed one in pieces. */
import type { ShuffleRange } from '../../rdd/index.js';

const MERGED_BYTES = 1 << 20;
const MIN_SKEWED_BYTES = 16 << 20;
const SKEW_FACTOR = 4;

/** Neighbouring reducers, together while they stay small. */
export function mergedRanges(sizes: readonly number[]): ShuffleRange[] {
  const ranges: ShuffleRange[] = [];
  for (let from = 0, to = 1; from < sizes.length; from = to++) {
    for (let bytes = sizes[from]; to < sizes.length && bytes + sizes[to] <= MERGED_BYTES; to++)
      bytes += sizes[to];
    ranges.push({ from, to });
  }
  return ranges;
}

/** Cuts, by map task, each reducer that is several times the median size. Its pieces come in the order of its rows. */
export function splitSkewed(
  ranges: readonly ShuffleRange[],
  sizes: readonly number[],
  maps: number,
): ShuffleRange[] {
  const median = sizes.toSorted((a, b) => a - b)[(sizes.length - 1) >> 1];
  const pieceBytes = Math.max(median, MIN_SKEWED_BYTES / SKEW_FACTOR);
  return ranges.flatMap((range) => {
    const bytes = sizes[range.from];
    if (range.to > range.from + 1 || bytes < SKEW_FACTOR * pieceBytes) return [range];
    const pieces = Math.min(maps, Math.ceil(bytes / pieceBytes));
    const boundary = (piece: number): number => Math.floor((piece * maps) / pieces);
    return Array.from({ length: pieces }, (_, piece) => ({
      ...range,
      maps: [boundary(piece), boundary(piece + 1)] as const,
    }));
  });
}
