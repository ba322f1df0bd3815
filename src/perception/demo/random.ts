/** Evenly spread numbers between two ends, from a Weyl sequence and MurmurHash3's finaliser. */
export function seededRandom(seed: number): (low: number, high: number) => number {
  let state = Math.imul(seed, 0x632be5ab);
  return (low, high) => {
    state = (state + 0x9e3779b9) | 0;
    let bits = Math.imul(state ^ (state >>> 16), 0x85ebca6b);
    bits = Math.imul(bits ^ (bits >>> 13), 0xc2b2ae35);
    return low + (((bits ^ (bits >>> 16)) >>> 0) / 2 ** 32) * (high - low);
  };
}
