import type { BlockId, BlockLocation, MapSummary, ShuffleLocations } from './events.js';

/** Where the blocks of one shuffle or cache are: one location a block. */
export class BlockSet {
  present = 0;
  /** The shuffles and caches that were computed from these blocks. */
  readonly derived = new Set<number>();
  /** 0 where the block is missing. */
  private readonly executors: Uint32Array;
  private readonly attempts: Uint32Array;
  private snapshot: ShuffleLocations | undefined;

  constructor(
    readonly id: number,
    readonly size: number,
  ) {
    this.executors = new Uint32Array(size);
    this.attempts = new Uint32Array(size);
  }

  get complete(): boolean {
    return this.present === this.size;
  }

  has(index: number): boolean {
    return this.executors[index] !== 0;
  }

  /** Whether this very block is the accepted one. */
  accepts({ index, attempt }: BlockId): boolean {
    return this.has(index) && this.attempts[index] === attempt;
  }

  locate(index: number): BlockLocation | undefined {
    if (!this.has(index)) return undefined;
    return { set: this.id, index, attempt: this.attempts[index], executor: this.executors[index] };
  }

  locations(): ShuffleLocations {
    return (this.snapshot ??= {
      set: this.id,
      executors: this.executors.slice(),
      attempts: this.attempts.slice(),
    });
  }

  add(index: number, executor: number, attempt: number): void {
    this.present++;
    this.executors[index] = executor;
    this.attempts[index] = attempt;
    this.snapshot = undefined;
  }

  remove(index: number): void {
    this.present--;
    this.executors[index] = 0;
    this.snapshot = undefined;
  }

  /** The indices of the blocks on `executor`, or on any. */
  indicesOn(executor?: number): number[] {
    const indices: number[] = [];
    for (let index = 0; index < this.size && indices.length < this.present; index++) {
      if (executor === undefined ? this.has(index) : this.executors[index] === executor) indices.push(index);
    }
    return indices;
  }
}

/** What a shuffle's maps wrote: one checksum a map and one size a reducer. It outlives the blocks. */
export class ShuffleRecord {
  readonly reducerBytes: Float64Array;
  /** NaN until the map has first run. */
  private readonly checksums: Float64Array;

  constructor(maps: number, reducers: number) {
    this.reducerBytes = new Float64Array(reducers);
    this.checksums = new Float64Array(maps).fill(NaN);
  }

  /** Returns whether the map wrote something else when it last ran. */
  record(map: number, { checksum, reducers, bytes }: MapSummary): boolean {
    const before = this.checksums[map];
    this.checksums[map] = checksum;
    if (!Number.isNaN(before)) return before !== checksum;
    for (let entry = 0; entry < reducers.length; entry++) this.reducerBytes[reducers[entry]] += bytes[entry];
    return false;
  }
}
