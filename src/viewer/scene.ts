/** The data that a viewer was started on, and nothing else. */
import { isNumeric } from '../columnar/index.js';
import { DataFrame, type QueryContext, unknownName } from '../dataframe/index.js';
import { QueryError, UsageError } from '../errors.js';
import { crsOf, defineCrs } from '../formats/crs/index.js';
import type { Drive } from '../perception/index.js';
import { toCrs } from '../pointcloud/index.js';
import { createLocalEngine } from '../rdd/index.js';
import { AXES, type Cloud, columnOf, withPositions } from './cloud.js';
import type { ViewOptions } from './index.js';
import type { BuildOptions } from './levels/build.js';
import { levelsOf } from './levels/cache.js';
import { Recent } from './recent.js';
import { boxesAt, readShapes, type ReadShapes } from './shapes.js';
import { listSweeps, readSweep, sweepColumns, type Sweep } from './sweeps.js';

const KEPT_SWEEPS = 12;

export interface SceneOptions extends ViewOptions {
  /** The data set that the points are of. */
  readonly drive?: Drive;
}

/** Reports at once what would else fail only in the page. */
export function checkScene(points: DataFrame, options: SceneOptions): void {
  const { volumes, detections, truth, predicted, sweeps = [] } = options;
  for (const frame of [points, volumes ?? points, detections ?? points]) {
    if (frame instanceof DataFrame && frame.context === points.context) continue;
    throw new UsageError(
      'NOT_A_DATAFRAME',
      'view takes DataFrames of one session. Await what read gives first.',
    );
  }
  for (const axis of AXES) {
    if (points.relation.columns.some(({ name, type }) => name === axis && isNumeric(type))) continue;
    throw new QueryError(
      'NOT_POINTS',
      `The viewer needs numbers named x, y and z, and there is no such ${axis}. The columns are ${points.columns.join(', ')}.`,
    );
  }
  for (const name of [truth, predicted])
    if (name !== undefined && !points.columns.includes(name))
      throw unknownName('column', name, points.columns);
  for (const name of sweeps) if (!columnOf(points, name)) throw unknownName('column', name, points.columns);
  for (const frame of [volumes, detections])
    if (frame && !columnOf(frame, 'volume')) throw unknownName('column', 'volume', frame.columns);
}

/** Degrees beside heights in metres would show as a line, so they become the UTM zone of the first point. */
async function projected(points: DataFrame, signal: AbortSignal): Promise<DataFrame> {
  const crs = crsOf(points.relation.columns);
  if (!crs || defineCrs(crs)?.horizontal?.kind !== 'geographic') return points;
  const first = await withPositions(toCrs(points.select(...AXES), 'EPSG:4326')).first({ signal });
  if (!first) return points;
  const zone = (Math.floor((first.x + 180) / 6) % 60) + 1;
  const utm = `EPSG:${(first.y < 0 ? 32700 : 32600) + zone}`;
  points.context.engine.warn(
    `The coordinates are in degrees. The viewer shows, filters and saves them in ${utm}.`,
  );
  return toCrs(points, utm);
}

export class Scene {
  readonly truth: string | undefined;
  readonly predicted: string | undefined;
  /** Runs the small queries of a picture in this thread, so that they never wait behind a job. */
  readonly atOnce: QueryContext;
  private readonly clouds = new Recent<Cloud>(KEPT_SWEEPS);
  private readonly shapes = new Recent<ReadShapes>(2 * KEPT_SWEEPS);

  private constructor(
    readonly points: DataFrame,
    readonly options: SceneOptions,
    private readonly signal: AbortSignal,
    /** One of these two is there. */
    readonly sweeps: readonly Sweep[] | undefined,
    private readonly survey?: Awaited<ReturnType<typeof levelsOf>>,
  ) {
    const ifThere = (name: string): string | undefined => (points.columns.includes(name) ? name : undefined);
    this.truth = options.truth ?? ifThere('classification');
    this.predicted = options.predicted ?? ifThere('predicted');
    const onWarning = (message: string): void => points.context.engine.warn(message);
    this.atOnce = { ...points.context, engine: createLocalEngine({ threads: 0, onWarning }) };
  }

  static async open(
    read: DataFrame,
    options: SceneOptions,
    { signal, onProgress }: BuildOptions & { readonly signal: AbortSignal },
  ): Promise<Scene> {
    const points = await projected(read, signal);
    const columns = options.sweeps ?? (await sweepColumns(points, options.volumes, signal));
    if (columns.length > 0) {
      onProgress?.('Listing the sweeps', 0);
      const frames =
        options.drive && !options.sweeps ? options.drive.frames.filter('file IS NOT NULL') : points;
      const sweeps = await listSweeps(frames, columns, signal);
      // A survey with one time is no drive.
      const isDrive = sweeps.length > 1 || (sweeps.length === 1 && (options.volumes ?? options.detections));
      if (isDrive) return new Scene(points, options, signal, sweeps);
    }
    const survey = await levelsOf(points, { read, folder: options.cache, signal, onProgress });
    return new Scene(points, options, signal, undefined, survey);
  }

  async cloud(index: number): Promise<Cloud> {
    const sweep = this.sweepAt(index);
    return this.survey?.levels ?? this.clouds.get(index, () => readSweep(this.points, sweep, this.signal));
  }

  async shapesOf(kind: 'volumes' | 'detections', index: number): Promise<ReadShapes | undefined> {
    const [boxes, sweep] = [this.options[kind], this.sweepAt(index)];
    if (!boxes) return undefined;
    return this.shapes.get([kind, index], async () =>
      readShapes(await boxesAt(boxes, sweep, this.points, this.options.drive), this.atOnce, this.signal),
    );
  }

  async close(): Promise<void> {
    await this.atOnce.engine.close();
    await this.survey?.close();
  }

  private sweepAt(index: number): Sweep {
    const sweep = (this.sweeps ?? [{ key: {} }])[index];
    if (sweep) return sweep;
    throw new UsageError('BAD_REQUEST', `There is no sweep ${index}.`);
  }
}
