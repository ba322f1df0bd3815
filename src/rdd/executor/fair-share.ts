/** Past use of the threads counts for half as much after this time. */
const HALF_LIFE_MS = 5000;

/** How much of an executor one driver has had lately. */
export class FairShare {
  private running = 0;
  private usedMs = 0;
  private updatedAt = 0;

  /** Call with 1 when a task enters a thread, and with -1 when it leaves. */
  change(tasks: number, now: number): void {
    const elapsed = now - this.updatedAt;
    this.usedMs = this.usedMs * 0.5 ** (elapsed / HALF_LIFE_MS) + this.running * elapsed;
    this.updatedAt = now;
    this.running += tasks;
  }

  /** Fewer threads now come first, and among equals less time lately. */
  comesBefore(other: FairShare, now: number): boolean {
    this.change(0, now);
    other.change(0, now);
    return this.running === other.running ? this.usedMs < other.usedMs : this.running < other.running;
  }
}
