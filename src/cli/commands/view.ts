import { once } from 'node:events';
import { pathToFileURL } from 'node:url';
import type { Command } from 'commander';
import { messageOf, UsageError } from '../../errors.js';
import type { ReadOptions } from '../../formats/index.js';
import type { Session } from '../../session/index.js';
import type { ViewOptions, Widget } from '../../viewer/index.js';
import {
  commaList,
  type JobFlags,
  printResult,
  readOptionsOf,
  repeated,
  runJob,
  withJobOptions,
  withReadOptions,
} from '../job.js';
import { withClassOptions } from '../metrics.js';
import { portNumber } from '../serving.js';

type SharedOptions = Omit<ViewOptions, 'volumes' | 'detections' | 'models' | 'widgets' | 'title'>;

interface ViewFlags extends JobFlags, ReadOptions, SharedOptions {
  readonly volumes?: string;
  readonly map?: string;
  readonly detections?: string;
  readonly model?: string[];
  readonly widget?: string[];
}

async function loadWidget(path: string): Promise<Widget> {
  try {
    const module = (await import(pathToFileURL(path).href)) as Widget & { default?: Widget };
    return module.default ?? module;
  } catch (error) {
    throw new UsageError('BAD_WIDGET', `${path}: cannot load the widget: ${messageOf(error)}`, { path });
  }
}

async function run(
  session: Session,
  path: string,
  flags: ViewFlags,
  interrupted: AbortSignal,
): Promise<void> {
  const stopped = Promise.race([once(interrupted, 'abort'), once(process, 'SIGTERM')]);
  const [{ view }, { listDataSet }] = await Promise.all([
    import('../../viewer/index.js'),
    import('../../perception/index.js'),
  ]);
  const { truth, predicted, classes, ignore, sweeps, cache, host, advertise, port } = flags;
  if (flags.map !== undefined && flags.volumes === undefined)
    throw new UsageError('NO_VOLUMES', '--map needs --volumes.');
  const isDataSet = (await listDataSet(path)).dataSet !== undefined;
  const data = await (isDataSet
    ? session.readDrive(path, readOptionsOf(flags))
    : session.read(path, readOptionsOf(flags)));
  const viewer = await view(data, {
    ...{ title: path, truth, predicted, classes, ignore, sweeps, cache, host, advertise, port },
    volumes:
      flags.volumes === undefined ? undefined : await session.readVolumes(flags.volumes, { map: flags.map }),
    detections: flags.detections === undefined ? undefined : await session.readDetections(flags.detections),
    models: flags.model,
    widgets: await Promise.all((flags.widget ?? []).map(loadWidget)),
  });
  try {
    await printResult(flags, { url: viewer.url }, `Open ${viewer.url}\nCtrl-C stops the viewer.`);
    await Promise.race([stopped, viewer.ready.then(() => stopped)]);
  } finally {
    await viewer.close();
  }
}

export function declare(program: Command): void {
  const command = program
    .command('view')
    .description('See points in a browser, query a region, and try classifiers on it.')
    .argument('<path>', "files of points, a store, or a data set's folder")
    .option('--volumes <path>', 'cuboids, meshes or polygons to draw')
    .option('--map <file>', 'how to read volumes of another layout')
    .option('--detections <path>', 'detected boxes to draw beside the volumes')
    .option('--model <file>', 'a classifier to offer; may be repeated', repeated)
    .option('--widget <module>', 'a JavaScript module with a panel of your own; may be repeated', repeated)
    .option('--truth <column>', 'the true classes (default: classification)')
    .option('--predicted <column>', 'predicted classes (default: predicted)')
    .option(
      '--sweeps <columns>',
      "what tells a drive's sweeps apart, or none (default: a data set's frames, or timestamp)",
      (text) => (text === 'none' ? [] : commaList(text)),
    )
    .option('--cache <folder>', 'where levels of detail are kept (default: ~/.cache/pointframe)')
    .option('--host <host>', 'the address to listen on (default: 127.0.0.1)')
    .option('--advertise <host>', 'the name by which browsers reach it, if not --host')
    .option('--port <n>', 'the port to listen on (default: a free one)', portNumber);
  withReadOptions(withJobOptions(withClassOptions(command))).action((path: string, flags: ViewFlags) =>
    runJob(flags, (session, signal) => run(session, path, flags, signal)),
  );
}
