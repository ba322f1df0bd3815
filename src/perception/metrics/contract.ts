/**
 * How scoring is divided. Tasks pair each detection with the true boxes that it could match, which needs no
 * shuffle. The driver then holds a few numbers a detection, and a benchmark matches and ranks those.
 */
import type { Row, Schema } from '../../columnar/index.js';
import type { DataFrame } from '../../dataframe/index.js';

/** Which true boxes are near enough to a detection to form a pair. Errors are measured within `errorLimit`. */
export type Pairing =
  /** Those of its group whose centres are nearer than `limit`, seen from above. */
  | { readonly kind: 'plane'; readonly limit: number; readonly errorLimit: number }
  /** The nearest of its group in space, if that is nearer than `limit`. */
  | { readonly kind: 'nearest'; readonly limit: number; readonly errorLimit: number }
  /** Those of its group with an IoU of `limit` or more. */
  | { readonly kind: 'iou' | 'iouBev'; readonly limit: number }
  /** Those of any group with either IoU above `limit`. */
  | { readonly kind: 'bothIous'; readonly limit: number };

/** The numbers of a pair. Which of those after `cost` are filled depends on the pairing. */
export const PAIR = {
  detection: 0,
  truth: 1,
  /** The detection's centre. */
  x: 2,
  y: 3,
  /** A distance, or the negative of an IoU. */
  cost: 4,
  /** The negative of the bird's-eye IoU, for `bothIous`. */
  bevCost: 5,
  /** The product of the lesser of each size, over the product of the greater. */
  nesting: 5,
  /** The IoU of the boxes once they share a centre and a heading. */
  alignedIou: 5,
  /** The difference of the headings, in radians, from −π to π. */
  turn: 6,
  /** NaN where the truth has none. */
  velocityError: 7,
  attributeError: 8,
  length: 9,
} as const;

/** What stands for the frame of a detection that is not scored. */
export const UNKNOWN_FRAME = -1;
export const UNLISTED_FRAME = -2;

/** A class within a slice. */
export interface Group {
  readonly slice: number;
  readonly class: string;
}

export interface Side {
  readonly frame: Int32Array;
  /** −1 for a box that is not scored. */
  readonly group: Int32Array;
  /** The benchmark's `extra` number. */
  readonly extra: Float64Array;
}

export interface Boxes {
  readonly groups: readonly Group[];
  /** In the order of their frames. */
  readonly truth: Side;
  /** In the order of their input. For the pairing `nearest`, `extra` is the nearest true box, however far, or −1. */
  readonly detections: Side & { readonly score: Float64Array };
  /** In the order of their detections. */
  readonly pairs: Float64Array;
}

/** Precision and score at rising recalls. */
export interface Curve {
  readonly recall: ArrayLike<number>;
  readonly precision: ArrayLike<number>;
  readonly score: ArrayLike<number>;
}

export interface GroupScore {
  /** The benchmark's columns of `classes`. */
  readonly metrics: Row;
  /** By the name of the threshold. */
  readonly curves: readonly (readonly [string, Curve])[];
  readonly truths: number;
  readonly detections: number;
  /** At the benchmark's main threshold. */
  readonly tp: number;
  readonly main: Curve;
}

export const MISSED = -1;
export const NEUTRAL = -2;

export interface Matching {
  /** The score of a group, or with −1 that of a class of which the slice has no box. */
  scoreOf(group: number, name: string): GroupScore;
  /** For each true box, its pair at the main threshold, `MISSED` or `NEUTRAL`. */
  readonly matches: Int32Array;
  /** Flags the detections that are neither right nor wrong. Both are complete once each group has been scored. */
  readonly excused?: Uint8Array;
}

export interface Benchmark {
  readonly name: string;
  /** By default, all that occur. */
  readonly classes?: readonly string[];
  /** Other classes that the data set is known to have. They are left out without a warning. */
  readonly otherClasses?: RegExp;
  /** The benchmark's names for the data set's classes. */
  readonly aliases?: Readonly<Record<string, string>>;
  /** Where the scores depart from the official ones. */
  readonly note?: string;
  /** Whether `range` is taken in space rather than from above. */
  readonly hasSpatialRange?: boolean;
  readonly pairing: Pairing;
  readonly columns: { readonly summary: Schema; readonly classes: Schema };
  /**
   * Each side has `_frame`, `class`, `range` and `volume`, and gains `_kept`, which says whether a box is scored.
   * It may also gain `_extra`, and for the pairing `plane`, `_vx`, `_vy` and `_attribute`.
   */
  prepare(truth: DataFrame, detections: DataFrame): Sides | Promise<Sides>;
  /** May set more of the detections' groups to −1. */
  match(boxes: Boxes): Matching;
  /** The benchmark's columns of `summary`, from the `metrics` of a slice's classes. */
  summarize(classes: readonly Row[]): Row;
}

export interface Sides {
  readonly truth: DataFrame;
  readonly detections: DataFrame;
}
