/** Scores detected boxes against true ones. docs/metrics.md has the rules. */
import type { Row, Schema } from '../../columnar/index.js';
import type { DataFrame } from '../../dataframe/index.js';
import { QueryError, UsageError } from '../../errors.js';
import {
  allOf,
  byClass,
  frameOfTable,
  loadClasses,
  mentions,
  type MetricOptions,
  planRequirement,
  sliceFigures,
  sliceSchema,
  testRequirement,
  type Verdict,
} from '../../metrics/index.js';
import { checkReport, reportDetection, type ReportOptions } from '../report/index.js';
import { sliceKeysOf } from '../slice-keys.js';
import { AV2 } from './av2.js';
import type { Benchmark } from './contract.js';
import { checkFrames, classWarnings, type FrameCounts } from './faults.js';
import { gatherBoxes, type Gathered } from './gather-boxes.js';
import { prepareInputs } from './inputs.js';
import { iouBenchmark } from './iou.js';
import { KITTI } from './kitti.js';
import { NUSCENES } from './nuscenes.js';
import { boxesWithOutcomes, errorsByFrame, type Outcomes, outcomesOf } from './outcomes.js';
import { classesOf, CURVES, scoreBoxes, scoreColumns, type Scored, withoutEmptyScores } from './tables.js';
import type { Truth } from './truth.js';

export interface ScoreOptions extends MetricOptions, ReportOptions {
  readonly metric: 'nuscenes' | 'av2' | 'kitti' | 'iou';
  /** The frames or logs to score, or a file that has one on each line. By default, all of the truth's. */
  readonly frames?: string | readonly string[];
  /** For the metric `iou`: the least IoU of a hit. AP is the mean over several. The default is 0.5. */
  readonly iou?: number | readonly number[];
  /** For the metric `iou`: takes the IoU in bird's-eye view. */
  readonly bev?: boolean;
}

export interface ScoreFigures extends FrameCounts {
  readonly metric: ScoreOptions['metric'];
  readonly truths: number;
  readonly detections: number;
  readonly meanAp: number | null;
  readonly nds?: number | null;
  readonly cds?: number | null;
  /** Where the scores depart from the official ones. */
  readonly note?: string;
  readonly requirements: readonly Verdict[];
}

export interface Scores extends ScoreFigures {
  /** `truths`, `detections`, `meanAp` and the benchmark's other figures, of each slice. */
  readonly summary: DataFrame;
  /** For each slice and `class`: its counts, `ap` and the benchmark's other figures. */
  readonly classes: DataFrame;
  /** For each slice, `class` and `threshold`: `precision` and `score` at even steps of `recall`. */
  readonly curves: DataFrame;
  /** For each frame: `truths`, `tp`, `fp` and `fn`, with each class cut off at its `bestScore`. */
  readonly errors: DataFrame;
  /** The boxes behind `errors`: their frame, `class`, `outcome`, `score`, `volume`, `ego_x` and `ego_y`. */
  readonly boxes: DataFrame;
  /** The figures of all slices together, as `--json` prints them. */
  toJSON(): ScoreFigures & {
    classes: Record<string, Record<string, unknown>>;
    slices?: Record<string, unknown>[];
  };
}

const BENCHMARKS = { nuscenes: NUSCENES, av2: AV2, kitti: KITTI };

function benchmarkOf({ metric, iou, bev }: ScoreOptions): Benchmark {
  if (metric === 'iou') return iouBenchmark([iou ?? 0.5].flat(), bev ?? false);
  if (!Object.hasOwn(BENCHMARKS, metric)) {
    throw new UsageError('BAD_OPTION', `The metric is nuscenes, av2, kitti or iou, not ${String(metric)}.`);
  }
  if (iou === undefined && !bev) return BENCHMARKS[metric];
  throw new UsageError(
    'BAD_OPTION',
    `iou and bev are options of the metric iou. ${metric} has thresholds of its own.`,
  );
}

/** Slices filter both sides, so they can use only what both have. */
function onBothSides<T>(text: string, use: () => T): T {
  try {
    return use();
  } catch (error) {
    if (!(error instanceof QueryError)) throw error;
    throw new UsageError(
      'BAD_OPTION',
      `"${text}" must fit both the truth and the detections. ${error.message}`,
    );
  }
}

function once<T>(make: () => T): () => T {
  let made: T | undefined;
  return () => (made ??= make());
}

export async function score(truth: Truth, detections: DataFrame, options: ScoreOptions): Promise<Scores> {
  const { metric, signal } = options;
  const benchmark = benchmarkOf(options);
  await checkReport(options);
  const classMap = await loadClasses(options);
  const inputs = await prepareInputs(truth, detections, benchmark, {
    classMap,
    frames: options.frames,
    signal,
  });
  const { context } = inputs.truth;
  const columns = scoreColumns(benchmark);
  // The results are split by class already.
  const by = sliceKeysOf(options.by).filter((key) => key !== 'class');
  const [keys] = [inputs.truth, inputs.detections].map((side) =>
    onBothSides(by.join(', '), () => sliceSchema(side, by, [columns.summary, columns.classes, CURVES])),
  );
  // To a true box any limit on `score` is no limit.
  const requirements = [options.require ?? []].flat().map((text) => {
    const requirement = planRequirement(text, keys, columns, inputs.detections);
    const ofTruth = requirement.inputTerms.filter((term) => !mentions(term, 'score'));
    for (const term of ofTruth) onBothSides(term, () => inputs.truth.filter(term));
    return { requirement, only: { truth: allOf(ofTruth), detections: allOf(requirement.inputTerms) } };
  });

  const gather = (
    sliced: Schema,
    only?: Record<'truth' | 'detections', string | undefined>,
    slices = by,
  ): Promise<Gathered> =>
    gatherBoxes(inputs, {
      ...{ pairing: benchmark.pairing, ranges: benchmark.ranges, egos: inputs.frames.egos, only, signal },
      ...{ by: sliced.length > 0 ? slices : [], keys: sliced },
    });
  const boxes = await gather([]);
  const counts = await checkFrames(inputs, detections, boxes, { signal });
  for (const warning of classWarnings(benchmark, boxes, classMap)) context.engine.warn(warning);
  const classes = classesOf(benchmark, boxes, classMap);
  const whole = scoreBoxes(benchmark, boxes, [], classes);
  const sliced = keys.length > 0 ? scoreBoxes(benchmark, await gather(keys), keys, classes) : whole;

  const verdicts: Verdict[] = [];
  const picked = new Map<string | undefined, Pick<Scored, 'summary' | 'classes'>>([[undefined, sliced]]);
  for (const { requirement, only } of requirements) {
    const { summary, classes: each } =
      picked.get(only.detections) ?? scoreBoxes(benchmark, await gather(keys, only), keys, classes);
    picked.set(only.detections, { summary, classes: each });
    const results = { summary: withoutEmptyScores(summary, keys), classes: withoutEmptyScores(each, keys) };
    verdicts.push(await testRequirement(context, requirement, results, { signal }));
  }

  const overall = whole.summary.rows[0] as Row & Pick<ScoreFigures, 'truths' | 'detections' | 'meanAp'>;
  const figures = { metric, ...overall, ...counts, note: benchmark.note, requirements: verdicts };
  const outcomes = once((): Outcomes => outcomesOf(whole));
  const lazy = {
    curves: once(() => frameOfTable(context, sliced.curves())),
    errors: once(() => errorsByFrame(inputs, whole, outcomes())),
    boxes: once(() => boxesWithOutcomes(inputs, whole, outcomes())),
  };
  const scores: Scores = {
    ...figures,
    summary: frameOfTable(context, sliced.summary),
    classes: frameOfTable(context, sliced.classes),
    get curves() {
      return lazy.curves();
    },
    get errors() {
      return lazy.errors();
    },
    get boxes() {
      return lazy.boxes();
    },
    toJSON: () => ({
      ...figures,
      classes: byClass(whole.classes.rows),
      slices: keys.length > 0 ? sliceFigures(sliced.summary.rows, sliced.classes.rows, keys) : undefined,
    }),
  };
  const scoreBy = async (slices: string[], own: Schema): Promise<Scored> =>
    scoreBoxes(benchmark, await gather(own, undefined, slices), own, classes);
  if (options.report !== undefined) await reportDetection({ truth, inputs, scores, whole, scoreBy }, options);
  return scores;
}
