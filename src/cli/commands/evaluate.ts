import type { Command } from 'commander';
import type { ReadOptions } from '../../formats/index.js';
import { evaluate } from '../../metrics/public.js';
import { type JobFlags, readOptionsOf, runJob, withJobOptions, withReadOptions } from '../job.js';
import { type MetricFlags, metricOptionsOf, printEvaluation, withMetricOptions } from '../metrics.js';

interface EvaluateFlags extends JobFlags, ReadOptions, MetricFlags {
  readonly truth: string;
  readonly predicted: string;
}

export function declare(program: Command): void {
  const command = program
    .command('evaluate')
    .description('Compare two columns of labels: confusion matrix, precision, recall, F1 and IoU.')
    .argument('<input>', 'files of points or rows')
    .requiredOption('--truth <column>', 'the true labels: a column or a SQL expression')
    .requiredOption('--predicted <column>', 'the predicted labels');
  withReadOptions(withJobOptions(withMetricOptions(command))).action((input: string, flags: EvaluateFlags) =>
    runJob(flags, async (session, signal) => {
      const { truth, predicted } = flags;
      const { coordinatesOf, openPoints } = await import('../../perception/index.js');
      const points = await openPoints(session.context, input, readOptionsOf(flags));
      const options = { ...metricOptionsOf(flags), truth, predicted, signal };
      let [{ frame }, { by }] = [points, options];
      // Only in a drive is there a vehicle to be far from.
      if (coordinatesOf(frame)) {
        const { forSlices } = await import('../../perception/labels/index.js');
        ({ frame, by } = await forSlices(
          frame,
          { poses: async () => (await points.poses?.()) ?? {} },
          options,
        ));
      }
      const evaluation = await evaluate(frame, { ...options, by });
      if (truth === 'classification' && predicted === 'predicted' && evaluation.overallAccuracy === 1) {
        session.context.engine.warn(
          'The two columns are the same. In LAS and LAZ, classify writes its labels into classification too: to score a model, use classify --truth on the labelled input.',
        );
      }
      await printEvaluation(flags, evaluation);
    }),
  );
}
