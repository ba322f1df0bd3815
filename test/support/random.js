/** A seeded generator (mulberry32) with the helpers that property tests need. */
export function seeded(seed) {
  let state = seed >>> 0;
  const next = () => {
    state = (state + 0x6d2b79f5) | 0;
    let t = Math.imul(state ^ (state >>> 15), 1 | state);
    t = (t + Math.imul(t ^ (t >>> 7), 61 | t)) ^ t;
    return ((t ^ (t >>> 14)) >>> 0) / 2 ** 32;
  };
  const int = (below) => Math.floor(next() * below);
  return {
    next,
    int,
    between: (low, high) => low + next() * (high - low),
    chance: (probability) => next() < probability,
    pick: (items) => items[int(items.length)],
  };
}

/** How many cases a heavy suite runs: `slice` in `npm test`, `full` in `npm run test:full`. */
export const cases = (slice, full) => (process.env.POINTFRAME_FULL_TESTS ? full : slice);
