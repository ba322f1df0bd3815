/** The estimator of Ertl, "New cardinality estimation algorithms for HyperLogLog sketches" (2017). */

/** The log of the number of registers at which the standard error is at most `relativeError`. */
export const registerBits = (relativeError: number): number =>
  Math.ceil(2 * Math.log2(1.106 / relativeError));

/** What the empty registers weigh, given their share. It removes the bias at small counts. */
function sigma(share: number): number {
  let sum = share;
  for (let power = share, scale = 1, before = 0; sum !== before; scale *= 2) {
    before = sum;
    power *= power;
    sum += power * scale;
  }
  return sum;
}

/** `ranks` holds the registers that are not empty. */
export function estimateDistinct(ranks: Float64Array, registers: number): number {
  if (ranks.length === 0) return 0;
  // A sum of powers of two, exact in any order.
  let sum = 0;
  for (const rank of ranks) sum += 2 ** -rank;
  const empty = registers * sigma(1 - ranks.length / registers);
  return Math.round((registers * registers) / (2 * Math.LN2) / (sum + empty));
}
