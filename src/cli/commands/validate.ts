import type { Command } from 'commander';
import { shownName } from '../../perception/index.js';
import { type AnnotatedFlags, openAnnotated, withAnnotatedInputs } from '../annotated.js';
import { runJob } from '../job.js';
import { matchOptionsOf } from '../match-options.js';
import {
  type MetricFlags,
  metricOptionsOf,
  printEvaluation,
  type ReportFlags,
  withMetricOptions,
  withReportOptions,
} from '../metrics.js';

interface ValidateFlags extends AnnotatedFlags, MetricFlags, ReportFlags {
  readonly predicted: string;
}

export function declare(program: Command): void {
  const command = program
    .command('validate')
    .description("Score the points' predicted classes against their volumes.")
    .requiredOption('--predicted <column>', 'the predicted classes: a column or a SQL expression');
  withAnnotatedInputs(withReportOptions(withMetricOptions(command))).action(
    (points: string, volumes: string | undefined, flags: ValidateFlags) =>
      runJob(flags, async (session, signal) => {
        const { sceneOfInputs, validateScene } = await import('../../perception/labels/index.js');
        const scene = sceneOfInputs(await openAnnotated(session, [points, volumes], flags, true));
        const { predicted, report, overwrite } = flags;
        const title = `${predicted} against the volumes of ${shownName(volumes ?? points)}`;
        const options = {
          ...matchOptionsOf(flags),
          ...metricOptionsOf(flags),
          predicted,
          report,
          overwrite,
          title,
          signal,
        };
        await printEvaluation(flags, await validateScene(scene, options));
      }),
  );
}
