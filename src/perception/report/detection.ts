/** The report of `score`. */
import type { Row, Schema } from '../../columnar/index.js';
import { type ActionOptions, type DataFrame, functions } from '../../dataframe/index.js';
import { byClass, sliceSchema } from '../../metrics/index.js';
import type { Inputs } from '../metrics/inputs.js';
import type { Scores } from '../metrics/score.js';
import type { Scored } from '../metrics/tables.js';
import type { Truth } from '../metrics/truth.js';
import { drawDetections } from './draw-detections.js';
import {
  type Band,
  type Confusion,
  type Counts,
  type Curves,
  type FrameErrors,
  REPORT_VERSION,
  type ReportOptions,
} from './contract.js';
import { writeReport } from './files.js';
import { frameFigures, grouped } from './frames.js';
import { BAND, areRanges, limitsOf } from './ranges.js';

const { count, iouBev } = functions;

/** A missed box and a false one of another class that overlap by this much from above are one confusion. */
const LEAST_CONFUSED_IOU = 0.25;

export interface Detected {
  readonly truth: Truth;
  readonly inputs: Inputs;
  readonly scores: Scores;
  readonly whole: Scored;
  /** Scores again, in other slices. */
  readonly scoreBy: (by: string[], keys: Schema) => Promise<Scored>;
}

async function byRangeOf({ inputs, scoreBy }: Detected): Promise<Band[]> {
  const by = [`${BAND} AS _band`];
  const keys = sliceSchema(inputs.truth, by, []);
  const bands = grouped((await scoreBy(by, keys)).classes.rows, (row) => row._band as number);
  if (!areRanges([...bands.keys()])) return [];
  return [...bands].map(([band, rows]) => {
    const total = (name: string): number => rows.reduce((sum, row) => sum + (row[name] as number), 0);
    // A benchmark's own mean counts an absent class as 0, and would fall with range for that reason alone.
    const present = rows.filter(({ truths }) => truths !== 0);
    const mean = (name: string): number | null =>
      present.length > 0
        ? present.reduce((sum, row) => sum + (row[name] as number), 0) / present.length
        : null;
    const means = { meanApOfPresent: mean('ap'), meanRecall: mean('recall') };
    return {
      ...limitsOf(band),
      truths: total('truths'),
      detections: total('detections'),
      ...means,
      classes: byClass(rows, keys),
    };
  });
}

function curvesOf(scored: Scored): Curves {
  const lines = (rows: readonly Row[]): Curves[string] =>
    Object.fromEntries(
      [...grouped(rows, (row) => row.threshold as string)].map(([threshold, own]) => [
        threshold,
        {
          recall: own.map((row) => row.recall as number),
          precision: own.map((row) => row.precision as number),
        },
      ]),
    );
  return Object.fromEntries(
    [...grouped(scored.curves().rows, (row) => row.class as string)].map(([name, rows]) => [
      name,
      lines(rows),
    ]),
  );
}

async function confusionOf(
  boxes: DataFrame,
  keys: readonly string[],
  classes: readonly string[],
  options: ActionOptions,
): Promise<Confusion> {
  const positions = new Map(classes.map((name, i) => [name, i]));
  const counts = classes.map(() => classes.map(() => 0));
  const [unpredicted, unfounded] = [classes.map(() => 0), classes.map(() => 0)];
  for (const row of await boxes.groupBy('class', 'outcome').agg({ boxes: count() }).collect(options)) {
    const k = positions.get(row.class as string)!;
    if (row.outcome === 'tp') counts[k][k] = row.boxes;
    else (row.outcome === 'fn' ? unpredicted : unfounded)[k] = row.boxes;
  }
  const [missed, invented] = ['fn', 'fp'].map((outcome): DataFrame =>
    boxes.filter(`outcome = '${outcome}'`).select(...keys, {
      [outcome]: 'class',
      [`${outcome}_box`]: 'volume',
      [`${outcome}_id`]: 'monotonically_increasing_id()',
    }),
  );
  const overlaps: DataFrame = invented
    .join(missed, keys as string[])
    .filter('fn != fp')
    .withColumn('overlap', iouBev('fn_box', 'fp_box'));
  const pairs = await overlaps
    .filter(`overlap >= ${LEAST_CONFUSED_IOU}`)
    .select('fn', 'fp', 'fn_id', 'fp_id', 'overlap')
    .orderBy('overlap DESC', 'fn_id', 'fp_id')
    .collect(options);
  const [takenTruths, takenDetections] = [new Set(), new Set()];
  for (const pair of pairs) {
    if (takenTruths.has(pair.fn_id) || takenDetections.has(pair.fp_id)) continue;
    takenTruths.add(pair.fn_id);
    takenDetections.add(pair.fp_id);
    const [i, j] = [pair.fn, pair.fp].map((name) => positions.get(name as string)!);
    counts[i][j]++;
    unpredicted[i]--;
    unfounded[j]--;
  }
  return { classes, counts, unpredicted, unfounded };
}

export async function reportDetection(
  detected: Detected,
  options: ReportOptions & ActionOptions,
): Promise<void> {
  const { scores, whole, inputs } = detected;
  const action = { signal: options.signal };
  const counted = (await scores.errors.drop('truths').collect(action)) as (Row & Counts)[];
  const frames = counted.map(({ tp, fp, fn, ...keys }): FrameErrors => ({
    keys,
    errors: fp + fn,
    tp,
    fp,
    fn,
  }));
  const course = frameFigures(frames);
  const names = inputs.frames.schema.map(({ name }) => name);
  const keys = names.filter((name) => name !== 'timestamp' || !names.includes('frame'));
  const boxes: DataFrame = scores.boxes.select(...scores.boxes.columns).cache();
  try {
    const confusion = await confusionOf(
      boxes,
      keys,
      whole.classes.rows.map((row) => row.class as string),
      action,
    );
    const worst = course.worstFrames.map((frame) => frame.keys);
    const pictures =
      worst.length > 0 ? await drawDetections({ ...detected, boxes, keys }, worst, action) : [];
    const by = scores.summary.columns.slice(0, scores.summary.columns.indexOf('truths'));
    const head = { version: REPORT_VERSION, kind: 'detection', title: options.title } as const;
    const more = { by, confusion, byRange: await byRangeOf(detected), ...course, curves: curvesOf(whole) };
    await writeReport({ ...head, ...scores.toJSON(), ...more }, pictures, options);
  } finally {
    boxes.unpersist();
  }
}
