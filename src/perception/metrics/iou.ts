/** Average precision by IoU, for any classes: the area under the precision's envelope. */
import { doubleFields, firstPast } from '../../columnar/index.js';
import { UsageError } from '../../errors.js';
import { meanOf } from '../../metrics/index.js';
import type { Benchmark, Curve } from './contract.js';
import { apColumns, apMetrics, RECALLS, withEnvelope } from './curves.js';
import { Ranking } from './ranking.js';

/** An IoU that is the threshold but for rounding reaches it. */
const ROUNDING = 1e-12;

function areaUnder({ recall, precision }: Curve): number {
  let area = 0;
  for (let i = 0; i < recall.length; i++) area += (recall[i] - (i > 0 ? recall[i - 1] : 0)) * precision[i];
  return area;
}

/** At each of 101 recalls, the first point that reaches it. */
function sampledSteps({ recall, precision, score }: Curve): Curve {
  const points = Array.from(RECALLS, (at) => firstPast(0, recall.length, (i) => recall[i] >= at - ROUNDING));
  return {
    recall: RECALLS,
    precision: points.map((i) => precision[i] ?? 0),
    score: points.map((i) => score[i] ?? 0),
  };
}

/** The first threshold is the main one. */
export function iouBenchmark(thresholds: readonly number[], isFromAbove: boolean): Benchmark {
  const isShare = (value: number): boolean => typeof value === 'number' && value > ROUNDING && value <= 1;
  if (thresholds.length === 0 || !thresholds.every(isShare) || new Set(thresholds).size < thresholds.length) {
    throw new UsageError(
      'BAD_OPTION',
      `Thresholds of IoU are distinct, above 0 and at most 1, unlike ${thresholds.join(', ')}.`,
    );
  }
  return {
    name: 'IoU',
    pairing: { kind: isFromAbove ? 'iouBev' : 'iou', limit: Math.min(...thresholds) - ROUNDING },
    columns: { summary: doubleFields('meanAp'), classes: apColumns(thresholds) },
    prepare: (truth, detections) => ({
      truth: truth.withColumn('_wanted', 'true'),
      detections: detections.withColumn('_wanted', 'true'),
    }),
    match(boxes) {
      const limits = thresholds.map((threshold) => ROUNDING - threshold);
      const ranking = Ranking.greedy(boxes, limits, 'earlier');
      return {
        matches: ranking.matches[0],
        scoreOf(group) {
          const steps = thresholds.map((_, threshold) => ranking.steps(group, threshold));
          const curves = steps.map(withEnvelope);
          const counts = ranking.countsOf(group, steps[0]);
          return {
            metrics:
              counts.truths > 0
                ? apMetrics(thresholds, curves.map(areaUnder))
                : { ap: null, apByThreshold: null },
            curves: curves.map((curve, i) => [String(thresholds[i]), sampledSteps(curve)]),
            ...counts,
          };
        },
      };
    },
    summarize: (classes) => ({ meanAp: meanOf(classes.map(({ ap }) => ap as number | null)) }),
  };
}
