import type { Reservation } from '../contract.js';
import type { MemoryBudget } from './memory.js';

/** A share this small is not worth a wait. */
const SMALL_BYTES = 4 << 20;
const POLL_MS = 5;

/**
 * Operators spill at sizes that their plans fix, whatever the number of threads, so many threads together could
 * pass the budget. Only one thread of an executor at a time may do so. The others wait for room or for their turn.
 */
export class Overdraft {
  /** `holder` is shared by the threads, and holds the number of the one whose turn it is, or 0. */
  constructor(
    private readonly budget: MemoryBudget,
    private readonly holder: Int32Array,
    private readonly thread: number,
  ) {}

  /** A reservation whose `resize` may block the thread. */
  reserve(isCancelled: () => boolean): Reservation {
    const reservation = this.budget.reserve();
    return {
      get bytes() {
        return reservation.bytes;
      },
      tryResize: (bytes) => reservation.tryResize(bytes),
      resize: (bytes) => {
        while (bytes > SMALL_BYTES && !reservation.tryResize(bytes) && !isCancelled()) {
          const holder = Atomics.compareExchange(this.holder, 0, 0, this.thread);
          if (holder === 0 || holder === this.thread) break;
          Atomics.wait(this.holder, 0, holder, POLL_MS);
        }
        reservation.resize(bytes);
      },
    };
  }

  /** Call when the thread's task ends, or waits for something that other tasks may have to bring about. */
  endTurn(): void {
    if (Atomics.compareExchange(this.holder, 0, this.thread, 0) === this.thread)
      Atomics.notify(this.holder, 0);
  }
}
