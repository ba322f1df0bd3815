/** The executor's memory budget: a counter that all its threads share, since V8's limits do not see typed arrays. */
import type { Reservation } from '../contract.js';

/** Counting in kibibytes lets 32 bits hold two tebibytes. */
const UNIT = 1024;
const MOST_UNITS = 2 ** 30;

export const sharedCounters = (count: number): Int32Array => new Int32Array(new SharedArrayBuffer(4 * count));

export class MemoryBudget {
  private readonly limit: number;

  /** `usedHere` counts what goes through this object, so that it can be returned if the thread dies. */
  constructor(
    readonly bytes: number,
    readonly used: Int32Array,
    private readonly usedHere: Int32Array = new Int32Array(1),
  ) {
    this.limit = Math.min(Math.floor(bytes / UNIT), MOST_UNITS);
  }

  get usedBytes(): number {
    return Atomics.load(this.used, 0) * UNIT;
  }

  reserve(): Reservation {
    let bytes = 0;
    const resize = (wanted: number, limit: number): boolean => {
      const growth =
        Math.min(Math.ceil(wanted / UNIT), MOST_UNITS) - Math.min(Math.ceil(bytes / UNIT), MOST_UNITS);
      if (growth !== 0 && Atomics.add(this.used, 0, growth) + growth > limit && growth > 0) {
        Atomics.sub(this.used, 0, growth);
        return false;
      }
      this.usedHere[0] += growth;
      bytes = wanted;
      return true;
    };
    return {
      get bytes() {
        return bytes;
      },
      tryResize: (wanted) =>
        wanted <= bytes ? resize(wanted, Infinity) : wanted <= this.bytes && resize(wanted, this.limit),
      resize: (wanted) => void resize(wanted, Infinity),
    };
  }
}
