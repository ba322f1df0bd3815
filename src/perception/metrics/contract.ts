/**
 * How scoring is divided. Tasks pair each detection with the true boxes that it could match, which needs no
 * shuffle. The driver then holds a few numbers a detection, and a benchmark matches and ranks those.
 */
import type { Row, Schema } from '../../columnar/index.js';
import type { DataFrame } from '../../dataframe/index.js';

/** Which true boxes are near enough to a detection to form a pair. */
export type Pairing =
  /**
   * Those of its group whose centres are nearer than `limit`, seen from above, if it could take them in greedy
   * matching under one of `limits`, with the later first on a tie. Errors are measured for `errorLimit`.
   */
  | {
      readonly kind: 'plane';
      readonly limit: number;
      readonly limits: readonly number[];
      readonly errorLimit: number;
    }
  /** The nearest of its group in space, if that is nearer than `limit`. */
  | { readonly kind: 'nearest'; readonly limit: number }
  /** Those of its group with an IoU of `limit` or more. */
  | { readonly kind: 'iou' | 'iouBev'; readonly limit: number }
  /** Those of any group with either IoU above `limit`. */
  | { readonly kind: 'bothIous'; readonly limit: number };

/** Boxes are scored if they are nearer to the vehicle than their class's range. */
export interface Ranges {
  readonly byClass: Readonly<Record<string, number>>;
  readonly other: number;
  /** Whether range is taken in space rather than from above. */
  readonly isSpatial?: boolean;
}

/** The numbers of a pair, as kernels/scoring has them too. Which of those after `y` are filled depends on the pairing. */
export const PAIR = {
  detection: 0,
  truth: 1,
  /** A distance, or the negative of an IoU. */
  cost: 2,
  /** These four are the detection's. */
  score: 3,
  group: 4,
  x: 5,
  y: 6,
  /** The negative of the bird's-eye IoU, for `bothIous`. */
  bevCost: 7,
  /** The product of the lesser of each size, over the product of the greater. */
  nesting: 7,
  /** The IoU of the boxes once they share a centre and a heading. */
  alignedIou: 7,
  /** The difference of the headings, in radians. */
  turn: 8,
  /** NaN where the truth has none. */
  velocityError: 9,
  attributeError: 10,
  length: 11,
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

/** For the pairing `nearest`, `extra` is the nearest true box, however far, or −1. */
export type DetectionPart = Side & { readonly score: Float64Array };

export interface Detections {
  readonly parts: readonly DetectionPart[];
  /** Joins the parts into one. */
  whole(): DetectionPart;
}

export interface Boxes {
  readonly groups: readonly Group[];
  /** In the order of their frames. */
  readonly truth: Side;
  /** In the order of their input, or for the pairing `nearest`, of their frames and then of that. */
  readonly detections: Detections;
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
  readonly ranges?: Ranges;
  readonly pairing: Pairing;
  readonly columns: { readonly summary: Schema; readonly classes: Schema };
  /**
   * Each side has `_frame`, `class`, `range` and `volume`, and gains `_wanted`, which says whether a box in range is scored.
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
