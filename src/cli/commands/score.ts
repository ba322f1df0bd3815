import { type Command, InvalidArgumentError, Option } from 'commander';
import type { DataFrame } from '../../dataframe/index.js';
import {
  readTruth,
  score,
  type ScoreOptions,
  type Scores,
  shownName,
  type VolumeOptions,
} from '../../perception/index.js';
import { countText } from '../../wording.js';
import { commaList, type JobFlags, readOptionsOf, runJob, withJobOptions, withReadOptions } from '../job.js';
import {
  metricOptionsOf,
  metricsText,
  printMetrics,
  withMetricOptions,
  withReportOptions,
} from '../metrics.js';

type ScoreFlags = JobFlags &
  VolumeOptions &
  Omit<ScoreOptions, 'signal'> & { readonly truthMap?: string; readonly points?: string };

function numberList(text: string): number[] {
  const numbers = commaList(text).map(Number);
  if (numbers.every((number) => number > 0 && number <= 1)) return numbers;
  throw new InvalidArgumentError('It must be numbers above 0 and at most 1, such as 0.5,0.7.');
}

/** Some benchmarks' means count every class, so a slice's mean tells as much of how many classes it holds. */
async function presentText(classes: DataFrame): Promise<string[]> {
  const present = classes.filter('truths > 0');
  if (!(await classes.filter('truths = 0 AND ap IS NOT NULL').first()) || !(await present.first())) return [];
  const keys = classes.columns.slice(0, classes.columns.indexOf('class'));
  const means = present.groupBy(...keys).agg({ _classes: 'count(*)', _ap: 'avg(ap)' });
  const ordered = keys.length > 0 ? means.orderBy(...keys) : means;
  return [
    'Those means give the worst score to each class with no true box. Over the others:',
    await metricsText(ordered.rename({ _classes: 'classesPresent', _ap: 'meanApOfPresent' })),
  ];
}

async function scoresText({
  classes,
  summary,
  frames,
  framesWithoutDetections,
  note,
}: Scores): Promise<string> {
  const columns = classes.columns.filter((name) => !['apByThreshold', 'tp', 'precision'].includes(name));
  return [
    await metricsText(classes.filter('truths + detections > 0').select(...columns)),
    await metricsText(summary),
    ...(await presentText(classes)),
    `Frames: ${countText(frames)}, of which ${countText(framesWithoutDetections)} with no detection.`,
    ...(note ? [note] : []),
  ].join('\n');
}

export function declare(program: Command): void {
  const command = program
    .command('score')
    .description("Score detected boxes, by IoU or as a benchmark's own tool does.")
    .argument('<truth>', "a data set's folder, or a table of cuboids")
    .argument('<detections>', "a benchmark's submission, or a table of cuboids with a score")
    .addOption(
      new Option('--metric <name>', 'the rules to score by')
        .choices(['nuscenes', 'av2', 'kitti', 'iou'])
        .makeOptionMandatory(),
    )
    .option('--frames <file>', 'score only these: a frame or a log on each line')
    .option('--map <file>', 'a JSON file that describes your own layout of detections')
    .option('--truth-map <file>', 'the same for the truth')
    .option(
      '--iou <thresholds>',
      'for --metric iou: the least IoU of a hit, or several (default: 0.5)',
      numberList,
    )
    .option('--bev', "for --metric iou: take the IoU in bird's-eye view")
    .option('--points <path>', 'points for the pictures of --report, where the truth is a table');
  withReadOptions(withJobOptions(withReportOptions(withMetricOptions(command)))).action(
    (truthPath: string, detectionsPath: string, flags: ScoreFlags) =>
      runJob(flags, async (session, signal) => {
        const { metric, frames, iou, bev, report, overwrite } = flags;
        let truth = await readTruth(session.context, truthPath, { map: flags.truthMap });
        if (flags.points !== undefined) {
          const points = await session.read(flags.points);
          truth =
            'volumes' in truth ? { ...truth, points, openSweeps: undefined } : { volumes: truth, points };
        }
        const title = `${shownName(detectionsPath)} against ${shownName(truthPath)}`;
        const detections = await session.readDetections(detectionsPath, {
          ...readOptionsOf(flags),
          map: flags.map,
        });
        const scores = await score(truth, detections, {
          ...metricOptionsOf(flags),
          metric,
          frames,
          iou,
          bev,
          report,
          overwrite,
          title,
          signal,
        });
        await printMetrics(flags, scores.toJSON(), () => scoresText(scores));
      }),
  );
}
