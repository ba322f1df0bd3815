/** Enough splits that the last one to finish leaves the other threads idle only briefly. */
const USUAL_SPLITS = 32;
/** Below this, starting a task costs about as much as its work. */
const SMALLEST_SPLIT_BYTES = 512 << 10;
/** Output in order holds about a split for each thread, so splits stay this small until there are very many. */
const USUAL_SPLIT_BYTES = 16 << 20;
const MANY_SPLITS = 4096;
/** Above this, a lost task is dear and a cluster has too few to share. */
const LARGEST_SPLIT_BYTES = 64 << 20;

/** Groups neighbours into splits of about equal size. The order is kept, and sizes alone decide. */
export function packBySize<T extends { readonly bytes: number }>(
  items: readonly T[],
  smallestBytes = SMALLEST_SPLIT_BYTES,
): T[][] {
  const total = items.reduce((sum, item) => sum + item.bytes, 0);
  const count = Math.max(
    1,
    Math.min(USUAL_SPLITS, Math.floor(total / smallestBytes)),
    Math.min(MANY_SPLITS, Math.ceil(total / USUAL_SPLIT_BYTES)),
    Math.ceil(total / LARGEST_SPLIT_BYTES),
  );
  const splits: T[][] = [];
  let before = 0;
  let current = -1;
  for (const item of items) {
    // An item goes where its middle falls, so that errors of rounding do not add up.
    const split = Math.floor(((before + item.bytes / 2) / (total + 1)) * count);
    if (split === current) splits.at(-1)!.push(item);
    else splits.push([item]);
    current = split;
    before += item.bytes;
  }
  return splits;
}
