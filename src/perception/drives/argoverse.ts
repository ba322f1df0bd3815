/** Argoverse 2's sensor logs. Points and annotations are both in the vehicle's coordinates. */
import { DataFrame, frameOfSource, functions, scan } from '../../dataframe/index.js';
import { STRING } from '../../columnar/index.js';
import { FormatError } from '../../errors.js';
import { openFiles } from '../../formats/index.js';
import { annotationPaths, sweepOf, sweepPaths, withLogColumn } from '../av2.js';
import { AV2, layoutOfTable } from '../layouts/tables.js';
import { CUBOID, type DataSetReader, FRAME_KEYS } from './contract.js';
import { volumesOfRows } from './frame-files.js';

const { col } = functions;

const POSES = /([^\\/]+)[\\/]city_SE3_egovehicle\.feather$/;
const CALIBRATION = /([^\\/]+)[\\/]calibration[\\/]egovehicle_SE3_sensor\.feather$/;
const POSE = { tx: 'tx_m', ty: 'ty_m', tz: 'tz_m', qw: 'qw', qx: 'qx', qy: 'qy', qz: 'qz' };
const BOX = { cx: 'tx_m', cy: 'ty_m', cz: 'tz_m', length: 'length_m', width: 'width_m', height: 'height_m' };

const logOf = (path: string): string => path.split(/[\\/]/).at(-2)!;

export const readArgoverse: DataSetReader = (context, entries, path) => {
  const warn = (message: string): void => context.engine.warn(message);
  const annotations = annotationPaths(entries);
  const annotated = new Set(annotations.map(logOf));
  if (annotated.size < annotations.length) {
    const twin = annotations.find(
      (one, i) => annotations.findIndex((other) => logOf(other) === logOf(one)) < i,
    )!;
    throw new FormatError('DUPLICATE_FRAME', `${path} holds the log ${logOf(twin)} twice. Move one away.`, {
      path: twin,
    });
  }
  const frames = sweepPaths(entries).map((file) => {
    const sweep = sweepOf(file);
    return { ...sweep, file, annotated: annotated.has(sweep.log!) };
  });

  /** The files of all logs that match, with `log`. */
  async function table(pattern: RegExp, needed: readonly string[]): Promise<DataFrame | undefined> {
    const paths = entries.map((entry) => entry.path).filter((file) => pattern.test(file));
    if (paths.length === 0) return undefined;
    const source = await openFiles(paths, {}, warn);
    for (const { path: file, summary } of source.files) {
      const lacking = needed.find((name) => !summary.schema.some((field) => field.name === name));
      if (lacking)
        throw new FormatError('BAD_POSE', `${file}: there is no column ${lacking}.`, { path: file });
    }
    const values = source.files.map((file) => pattern.exec(file.path)![1]);
    return frameOfSource(context, source.withFileColumns([{ name: 'log', type: STRING, values }]));
  }

  return {
    coordinates: 'vehicle',
    frames,
    async volumes() {
      if (annotations.length === 0) {
        return volumesOfRows(context, [], { ...FRAME_KEYS, id: 'string', class: 'string', ...CUBOID });
      }
      const rows = scan(withLogColumn(await openFiles(annotations, {}, warn)));
      const layout = layoutOfTable(rows, path);
      const volumes: DataFrame = new DataFrame(context, layout.read(rows));
      return layout === AV2 ? volumes.withColumns(BOX) : volumes;
    },
    moreFrames: (volumes) => volumes.select('log', 'frame', 'timestamp').distinct(),
    async poses() {
      const poses = await table(POSES, ['timestamp_ns', ...Object.values(POSE)]);
      const sensors = await table(CALIBRATION, ['sensor_name', ...Object.values(POSE)]);
      const time = col('timestamp_ns');
      const vehicle = poses?.select('log', { frame: time.cast('string'), timestamp: time, ...POSE });
      const lidar = sensors?.filter(col('sensor_name').eq('up_lidar')).select('log', POSE);
      return {
        poses: vehicle,
        sensorPoses: lidar && vehicle?.select('log', 'frame', 'timestamp').join(lidar, 'log'),
      };
    },
  };
};
