/**
 * A mergeable summary of a stream of numbers, after Munro and Paterson (1980). A value on level h stands
 * for 2^h values. A full level is sorted, and every other value moves up: the even ones and the odd ones in
 * turn, so each level shifts a rank by at most n / (2 × capacity). Nothing is random.
 */

/** Times the accuracy, this keeps ranks within n / accuracy for up to 16 full levels. */
const CAPACITY_FACTOR = 8;

interface Level {
  values: number[];
  /** 1 if the odd values move up next. */
  turn: number;
}

const isBelow = (a: number, b: number): boolean => a < b || (a === a && b !== b);

export class QuantileSketch {
  private readonly levels: Level[] = [];
  private readonly capacity: number;

  constructor(accuracy: number) {
    this.capacity = CAPACITY_FACTOR * accuracy;
  }

  /** Returns the change in the number of values held. */
  add(value: number, height = 0): number {
    const level = this.level(height);
    if (level.values.push(value) < this.capacity) return 1;
    const sorted = new Float64Array(level.values).sort();
    level.values = [];
    let change = 1 - sorted.length;
    for (let i = level.turn; i < sorted.length; i += 2) change += this.add(sorted[i], height + 1);
    level.turn ^= 1;
    return change;
  }

  /** Appends each level's turn, length and values. */
  encode(into: number[]): void {
    for (const { values, turn } of this.levels) {
      into.push(turn, values.length);
      for (const value of values) into.push(value);
    }
  }

  /** Adds what `encode` wrote, and returns the change in the number of values held. */
  merge(encoded: Float64Array): number {
    let change = 0;
    for (let at = 0, height = 0; at < encoded.length; height++) {
      this.level(height).turn ^= encoded[at++];
      for (let count = encoded[at++]; count > 0; count--) change += this.add(encoded[at++], height);
    }
    return change;
  }

  /** From a fraction to the least value that so large a share does not exceed. Nothing, if there is no value. */
  reader(): ((fraction: number) => number) | undefined {
    const levels = this.levels.map(({ values }) => new Float64Array(values).sort());
    const total = levels.reduce((sum, values, height) => sum + values.length * 2 ** height, 0);
    if (total === 0) return undefined;
    return (fraction) => {
      const next = levels.map(() => 0);
      for (let rank = 0; ;) {
        let least = -1;
        for (let h = 0; h < levels.length; h++) {
          if (next[h] === levels[h].length) continue;
          if (least < 0 || isBelow(levels[h][next[h]], levels[least][next[least]])) least = h;
        }
        rank += 2 ** least;
        if (rank >= fraction * total) return levels[least][next[least]];
        next[least]++;
      }
    };
  }

  private level(height: number): Level {
    return (this.levels[height] ??= { values: [], turn: 0 });
  }
}
