/** What a report holds. `Figures` is report.json, and the page is made from that and the pictures alone. */
import type { Row } from '../../columnar/index.js';
import type { EvaluationFigures } from '../../metrics/index.js';
import type { Scores } from '../metrics/score.js';

export interface ReportOptions {
  /** A folder for `report.html`, which works offline, and `report.json`, which has the same figures. */
  readonly report?: string;
  /** Replaces a report that is there. */
  readonly overwrite?: boolean;
  /** The report's line about what was measured. */
  readonly title?: string;
}

export const REPORT_VERSION = 1;

/** Of boxes, or of the points of all classes but the background. */
export type Counts = Readonly<Record<'tp' | 'fp' | 'fn', number>>;
export type Rates = Counts & Readonly<Record<'precision' | 'recall', number | null>>;

export interface FrameErrors extends Counts {
  /** The columns that name the frame. */
  readonly keys: Row;
  /** Wrong points, or missed and false boxes. */
  readonly errors: number;
}

/** Consecutive frames, and the name of the first. */
export interface Period extends Rates {
  readonly first: Row;
  readonly frames: number;
  /** From the first frame of all. Null unless there is one log, and it has times. */
  readonly seconds: number | null;
}

export interface FrameFigures {
  readonly overTime: readonly Period[];
  /** The worst first. */
  readonly byLog: readonly (Rates & { readonly log: string; readonly frames: number })[];
  /** `position` counts the frames before it. */
  readonly worstFrames: readonly (FrameErrors & { readonly position: number })[];
}

/** A row of a summary, with a row for each class. */
export type SliceFigures = Readonly<Record<string, unknown>> & {
  readonly classes: Readonly<Record<string, Row>>;
};

/** In metres. The last has no end. */
export type Band = SliceFigures & { readonly from: number; readonly to: number | null };

export interface Confusion {
  readonly classes: readonly string[];
  readonly counts: readonly (readonly number[])[];
  readonly unpredicted: readonly number[];
  /** Of boxes: the detections of each class where there is nothing. */
  readonly unfounded?: readonly number[];
}

export type Curves = Record<string, Record<string, Record<'recall' | 'precision', number[]>>>;

interface Shared extends FrameFigures {
  readonly version: typeof REPORT_VERSION;
  readonly title?: string;
  readonly frames: number;
  /** The names of the slices' keys. */
  readonly by: readonly string[];
  readonly byRange: readonly Band[];
  readonly confusion: Confusion;
}

export type Figures =
  | (Shared & EvaluationFigures & { readonly kind: 'segmentation' })
  | (Shared & ReturnType<Scores['toJSON']> & { readonly kind: 'detection'; readonly curves: Curves });

/** What a dot or an outline stands for, in the order of drawing. */
export const MARKS = ['plain', 'truth', 'right', 'confused', 'false', 'missed'] as const;
export type Mark = (typeof MARKS)[number];

export interface Outline {
  readonly mark: Mark;
  readonly label: string;
  /** Each is x, y, x, y, … */
  readonly rings: readonly (readonly number[])[];
}

/** A grid on the ground, with x to the right and y up. */
export interface Window {
  readonly left: number;
  readonly top: number;
  readonly cellSize: number;
  readonly columns: number;
  readonly rows: number;
}

export interface View extends Window {
  /** Row by row: 0, or 1 more than the position in `MARKS` of the last mark among a cell's points. */
  readonly cells: Uint8Array;
}

export interface Picture {
  readonly whole: View;
  /** Where the errors are densest. */
  readonly closeUp: View;
  readonly outlines: readonly Outline[];
}
