import { HeapBlock } from '../wasm/index.js';
import { volumeKernel } from './volume-kernel.js';

export type Coordinates = Float32Array | Float64Array;

/** Matching stops at the next point once this many pairs are waiting. */
export const MATCH_LIMIT = 32_768;

/**
 * Some points in kernel memory, and the pairs of a point's row and a volume's row found for them so far,
 * in the points' order. All pairs of one point are always there together. Call `release` in a `finally`.
 */
export class Matches {
  count = 0;
  readonly pointRows: Int32Array;
  readonly volumeRows: Int32Array;
  /** x, y and z, of one type. */
  coordinates: readonly Coordinates[] = [];
  readonly addresses = [0, 0, 0];
  /** In a join that has a time, the points' own, and what its `Timeline` makes of them. */
  times: BigInt64Array | Float64Array = new Float64Array(0);
  timeAddress = 0;
  readonly timeBlocks = Array.from({ length: 6 }, () => new HeapBlock());
  private readonly blocks = Array.from({ length: 9 }, () => new HeapBlock());
  /** For `oneEach`: a 0 for each volume. */
  private placeOf: Int32Array | undefined;

  /** `mostPerPoint` is the greatest number of volumes that a point may meet. */
  constructor(mostPerPoint: number) {
    this.pointRows = this.blocks[3].reserveArray(Int32Array, MATCH_LIMIT + mostPerPoint);
    this.volumeRows = this.blocks[4].reserveArray(Int32Array, MATCH_LIMIT + mostPerPoint);
  }

  get isFull(): boolean {
    return this.count >= MATCH_LIMIT;
  }

  /** Starts on other points. A point with a NaN coordinate is in nothing. */
  setPoints<T extends Coordinates>(x: T, y: T, z: T): void {
    this.coordinates = [x, y, z];
    for (let k = 0; k < 3; k++) this.addresses[k] = this.blocks[k].stage(this.coordinates[k]);
    this.count = 0;
  }

  /** 1 for each point's first pair and 0 for its others. Borrowed until the next call. */
  firstFlags(): Uint8Array {
    const flags = this.blocks[5].reserve(this.count);
    volumeKernel().flagFirst(this.pointRows.byteOffset, this.count, flags.byteOffset);
    return flags;
  }

  /**
   * Gives each of the points `from .. to` the first of its volumes in `order`, or the row `none`, which follows
   * the last volume. `places` are positions in `volumes`. Both are borrowed until the next call.
   */
  oneEach(
    from: number,
    to: number,
    none: number,
    order: (a: number, b: number) => number,
  ): Record<'volumes' | 'places', Int32Array> {
    const { pointRows, volumeRows, count, blocks } = this;
    const kernel = volumeKernel();
    const rivals = blocks[5].reserveArray(Int32Array, count);
    const rivalCount = kernel.listRivals(pointRows.byteOffset, count, rivals.byteOffset);
    // Neighbouring points mostly have the same two rivals.
    for (let i = 0, a = -1, b = -1, best = -1; i < rivalCount; i++) {
      const pair = rivals[i];
      if (volumeRows[pair - 1] !== a || volumeRows[pair] !== b) {
        a = volumeRows[pair - 1];
        b = volumeRows[pair];
        best = order(a, b) < 0 ? a : b;
      }
      volumeRows[pair] = best;
    }
    this.placeOf ??= blocks[6].reserveArray(Int32Array, none).fill(0);
    const volumes = blocks[7].reserveArray(Int32Array, count + 1);
    const places = blocks[8].reserveArray(Int32Array, to - from).fill(0);
    volumes[0] = none;
    const addresses = [this.placeOf, volumes, places].map(({ byteOffset }) => byteOffset);
    const used = kernel.placeVolumes(pointRows.byteOffset, volumeRows.byteOffset, count, from, ...addresses);
    return { volumes: volumes.subarray(0, used), places };
  }

  release(): void {
    for (const block of [...this.blocks, ...this.timeBlocks]) block.release();
  }
}
