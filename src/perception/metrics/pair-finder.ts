/** Finds the true boxes that each detection could match, and measures each such pair. */
import { grown } from '../../columnar/index.js';
import {
  birdsEyeIou,
  type CuboidColumns,
  cuboidIou,
  FRAME_LENGTH,
  writeFrame,
} from '../../geometry/volumes.js';
import { PAIR, type Pairing } from './contract.js';

export interface BoxColumns {
  readonly frame: Int32Array;
  /** For detections, the truth's number for the group. −1 is none that the truth has, and −2 is not scored. */
  readonly group: Int32Array;
  readonly cuboids: CuboidColumns;
  /** vx and vy. */
  readonly velocity: readonly Float64Array[];
  /** Equal attributes have equal numbers. A true box with none has −1. */
  readonly attribute: Int32Array;
}

export const NOT_SCORED = -2;

/** Writes a vector along the box's length, as seen from above. */
function writeHeading(cuboids: CuboidColumns, row: number, headings: Float64Array, at: number): void {
  const w = cuboids[6][row];
  const x = cuboids[7][row];
  const y = cuboids[8][row];
  const z = cuboids[9][row];
  headings[at] = w * w + x * x - y * y - z * z;
  headings[at + 1] = 2 * (w * z + x * y);
}

export class PairFinder {
  private pairs = new Float64Array(1024 * PAIR.length);
  private end = 0;
  /** Where each frame's true boxes start. */
  private readonly frameStarts: Int32Array;
  /** For each group: the last frame that was seen to have it, and where its boxes start and end there. */
  private readonly cells: Int32Array;
  private readonly headings = new Float64Array(4);
  private readonly errorLimit: number;
  private readonly own = new Float64Array(FRAME_LENGTH);
  private readonly other = new Float64Array(FRAME_LENGTH);

  /** `truth` is sorted by frame and, unless the pairing crosses groups, by group. */
  constructor(
    private readonly pairing: Pairing,
    private readonly truth: BoxColumns,
    frames: number,
    groups: number,
  ) {
    this.errorLimit = 'errorLimit' in pairing ? pairing.errorLimit : 0;
    const starts = (this.frameStarts = new Int32Array(frames + 1));
    for (let row = 0; row < truth.frame.length; row++) starts[truth.frame[row] + 1]++;
    for (let frame = 0; frame < frames; frame++) starts[frame + 1] += starts[frame];
    this.cells = new Int32Array(3 * groups).fill(-1);
  }

  /** Returns the pairs, which last until the next call. For the pairing `nearest`, also fills that. */
  find(detections: BoxColumns, nearest: Float64Array): Float64Array {
    const { cells, frameStarts } = this;
    const { frame: frames, group: groups } = detections;
    const { kind, limit } = this.pairing;
    const [xs, ys] = detections.cuboids;
    const [trueXs, trueYs] = this.truth.cuboids;
    const [isOnPlane, crossesGroups] = [kind === 'plane', kind === 'bothIous'];
    this.end = 0;
    for (let row = 0, entered = -1; row < frames.length; row++) {
      const frame = frames[row];
      const group = groups[row];
      if (group === NOT_SCORED) continue;
      if (crossesGroups) {
        this.pairOverlaps(detections, row, frameStarts[frame], frameStarts[frame + 1]);
        continue;
      }
      if (frame !== entered) this.enter((entered = frame));
      if (group < 0 || cells[3 * group] !== frame) continue;
      const from = cells[3 * group + 1];
      const to = cells[3 * group + 2];
      if (isOnPlane) {
        // Inlined, since most detections end here.
        const x = xs[row];
        const y = ys[row];
        for (let box = from; box < to; box++) {
          const dx = trueXs[box] - x;
          const dy = trueYs[box] - y;
          const square = dx * dx + dy * dy;
          if (square < limit * limit) this.addErrors(detections, row, box, Math.sqrt(square));
        }
      } else if (kind === 'nearest') nearest[row] = this.pairNearest(detections, row, from, to);
      else this.pairOverlaps(detections, row, from, to);
    }
    return this.pairs.subarray(0, this.end);
  }

  private enter(frame: number): void {
    const { cells, frameStarts } = this;
    const { group } = this.truth;
    for (let box = frameStarts[frame]; box < frameStarts[frame + 1]; box++) {
      const cell = 3 * group[box];
      if (cells[cell] !== frame) cells[cell + 1] = box;
      cells[cell] = frame;
      cells[cell + 2] = box + 1;
    }
  }

  /** Returns where the pair starts. */
  private add({ cuboids }: BoxColumns, row: number, box: number, cost: number): number {
    const at = this.end;
    this.end += PAIR.length;
    if (this.end > this.pairs.length) this.pairs = grown(this.pairs, 2 * this.end);
    const { pairs } = this;
    pairs[at + PAIR.detection] = row;
    pairs[at + PAIR.truth] = box;
    pairs[at + PAIR.x] = cuboids[0][row];
    pairs[at + PAIR.y] = cuboids[1][row];
    pairs[at + PAIR.cost] = cost;
    return at;
  }

  private pairNearest(detections: BoxColumns, row: number, from: number, to: number): number {
    const { cuboids } = this.truth;
    const own = detections.cuboids;
    let nearest = -1;
    let least = Infinity;
    for (let box = from; box < to; box++) {
      const dx = cuboids[0][box] - own[0][row];
      const dy = cuboids[1][box] - own[1][row];
      const dz = cuboids[2][box] - own[2][row];
      const square = dx * dx + dy * dy + dz * dz;
      if (square >= least) continue;
      least = square;
      nearest = box;
    }
    if (Math.sqrt(least) < this.pairing.limit) this.addErrors(detections, row, nearest, Math.sqrt(least));
    return nearest;
  }

  private addErrors(detections: BoxColumns, row: number, box: number, distance: number): void {
    const at = this.add(detections, row, box, distance);
    if (distance >= this.errorLimit) return;
    const { pairs, truth } = this;
    let least = 1;
    let most = 1;
    let ownVolume = 1;
    let trueVolume = 1;
    for (let size = 3; size < 6; size++) {
      const own = detections.cuboids[size][row];
      const wanted = truth.cuboids[size][box];
      least *= Math.min(own, wanted);
      most *= Math.max(own, wanted);
      ownVolume *= own;
      trueVolume *= wanted;
    }
    const h = this.headings;
    writeHeading(detections.cuboids, row, h, 0);
    writeHeading(truth.cuboids, box, h, 2);
    pairs[at + PAIR.turn] = Math.atan2(h[0] * h[3] - h[1] * h[2], h[0] * h[2] + h[1] * h[3]);
    if (this.pairing.kind === 'nearest') {
      pairs[at + PAIR.nesting] = least && least / most;
      return;
    }
    pairs[at + PAIR.alignedIou] = least && least / (ownVolume + trueVolume - least);
    const dx = truth.velocity[0][box] - detections.velocity[0][row];
    const dy = truth.velocity[1][box] - detections.velocity[1][row];
    pairs[at + PAIR.velocityError] = Math.sqrt(dx * dx + dy * dy);
    const attribute = truth.attribute[box];
    pairs[at + PAIR.attributeError] = attribute < 0 ? NaN : Number(attribute !== detections.attribute[row]);
  }

  private pairOverlaps(detections: BoxColumns, row: number, from: number, to: number): void {
    const { own, other } = this;
    const { kind, limit } = this.pairing;
    const [a, b] = [detections.cuboids, this.truth.cuboids];
    const diagonal = Math.sqrt(a[3][row] ** 2 + a[4][row] ** 2 + a[5][row] ** 2);
    for (let box = from, isFramed = false; box < to; box++) {
      const dx = a[0][row] - b[0][box];
      const dy = a[1][row] - b[1][box];
      const reach = (diagonal + b[3][box] + b[4][box] + b[5][box]) / 2;
      if (dx * dx + dy * dy > reach * reach) continue;
      if (!isFramed) writeFrame(a, row, own);
      isFramed = true;
      writeFrame(b, box, other);
      const iou = kind === 'iouBev' ? birdsEyeIou(other, own) : cuboidIou(other, own);
      const bev = kind === 'bothIous' ? birdsEyeIou(other, own) : 0;
      if (!(iou >= limit || bev >= limit)) continue;
      const at = this.add(detections, row, box, -iou);
      this.pairs[at + PAIR.bevCost] = -bev;
    }
  }
}
