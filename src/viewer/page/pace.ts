const SLOW_FRAME_MS = 1000 / 30;
const AIMED_FRAME_MS = 26;
const LEAST_POINTS = 30_000;
const RESOLUTIONS = [1, 0.7, 0.5, 0.35];

/** Finds the detail at which a moving camera holds 30 frames a second: fewer points first, and then fewer pixels. */
export class Pace {
  points = 500_000;
  private coarseness = 0;
  /** Slow frames in a row with the fewest points, or as a negative number, quick ones with fewer pixels. */
  private streak = 0;

  get resolution(): number {
    return RESOLUTIONS[this.coarseness];
  }

  /** `drawn` points took `frameMs`. */
  note(frameMs: number, drawn: number, budget: number): void {
    if (frameMs > SLOW_FRAME_MS + 1) {
      this.streak = this.points === LEAST_POINTS ? Math.max(this.streak, 0) + 1 : 0;
      this.points = Math.max(
        LEAST_POINTS,
        Math.min(this.points, drawn) * Math.max(AIMED_FRAME_MS / frameMs, 0.25),
      );
    } else if (frameMs < AIMED_FRAME_MS) {
      this.streak = this.coarseness > 0 ? Math.min(this.streak, 0) - 1 : 0;
      if (this.coarseness === 0) this.points = Math.min(budget, 1.1 * this.points);
    } else this.streak = 0;
    if (this.streak < 2 && this.streak > -60) return;
    this.coarseness = Math.min(this.coarseness + Math.sign(this.streak), RESOLUTIONS.length - 1);
    this.streak = 0;
  }
}
