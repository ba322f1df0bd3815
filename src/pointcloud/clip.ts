/** Keeping the points that lie in any of some volumes, each point once and in its order. */
import { flatten, type StructColumn } from '../columnar/index.js';
import {
  type ActionOptions,
  batchesOf,
  Column,
  type ColumnRef,
  DataFrame,
  functions,
  inCrsOf,
  newColumn,
  passThrough,
  project,
} from '../dataframe/index.js';
import { volumeRowsOf } from '../dataframe/volume-columns.js';
import { VolumeSet } from '../geometry/volumes.js';
import { axesOf } from './arguments.js';
import { pointsInBox } from './store/queries.js';

const { col, contains, denseRank, monotonicallyIncreasingId } = functions;

interface Placed {
  /** `_volume` in the points' CRS, and with a label also `_label` and its `_rank`. */
  readonly volumes: DataFrame;
  /** The least x, y, z of them all, and the greatest. */
  readonly box: readonly number[];
}

async function boxAround(volumes: DataFrame, options: ActionOptions): Promise<number[]> {
  const box = [Infinity, Infinity, Infinity, -Infinity, -Infinity, -Infinity];
  const own = new Float64Array(6);
  for await (const { columns, length } of batchesOf(
    volumes.context,
    volumes.select('_volume').relation.plan,
    options,
  )) {
    const set = new VolumeSet(volumeRowsOf(flatten(columns[0]) as StructColumn, () => 'A volume to clip by'));
    for (let row = 0; row < length; row++) {
      set.writeBounds(row, own, 0);
      for (let k = 0; k < 6; k++) box[k] = k < 3 ? Math.min(box[k], own[k]) : Math.max(box[k], own[k]);
    }
  }
  return box;
}

/** Clips many frames, such as the tiles of a survey, and moves the polygons once for each CRS among them. */
export class Clipper {
  private readonly byCrs = new Map<string | undefined, Promise<Placed>>();

  /** `label` may name a column of the volumes. */
  constructor(
    private readonly volumes: DataFrame,
    private readonly label?: string,
    private readonly options: ActionOptions = {},
  ) {}

  /** Whether `clip` adds the label to these points. A column of their own comes first. */
  labels(points: DataFrame): boolean {
    const { label } = this;
    return label !== undefined && !points.columns.includes(label) && this.volumes.columns.includes(label);
  }

  /** With a label, a point comes once for each label among its volumes. */
  async clip(points: DataFrame): Promise<DataFrame> {
    const { volumes, box } = await this.placedFor(points);
    // The box prunes files and a store's code ranges before any task starts.
    const near = pointsInBox(points, box);
    if (!this.labels(points)) {
      return near.join(volumes, (p, v) => contains(v._volume, p.x, p.y, p.z), { type: 'semi' });
    }
    const pairs: DataFrame = near
      .withColumn('_point', monotonicallyIncreasingId())
      .join(volumes, (p, v) => contains(v._volume, p.x, p.y, p.z))
      .select('_point', '_rank', ...points.columns, { [this.label!]: '_label' });
    const output = pairs.relation.columns.slice(2).map(newColumn);
    const fn = { module: 'pointcloud/distinct-pairs.js', name: 'distinctPairs', params: undefined };
    const input = project(pairs.relation.plan, pairs.relation.columns.map(passThrough));
    const plan = { kind: 'mapPartitions', input, step: { name: 'distinct pairs', fn }, output } as const;
    return new DataFrame(points.context, { plan, columns: output, hidden: [] });
  }

  /** For when nothing was kept: where the volumes are, which shows a wrong CRS at a glance. */
  async emptinessWarning(): Promise<string> {
    const [placed] = await Promise.all(this.byCrs.values());
    const [x0, y0, , x1, y1] = placed.box.map((value) => Number(value.toPrecision(9)));
    const where =
      x0 <= x1
        ? `They span x ${x0} to ${x1} and y ${y0} to ${y1}. If their CRS is mistaken, name it with --polygon-crs.`
        : 'There are none.';
    return `No point was found in the polygons. ${where}`;
  }

  private placedFor(points: DataFrame): Promise<Placed> {
    const [x] = axesOf(points.relation.columns);
    const crs = x.metadata?.crs;
    if (!this.byCrs.has(crs)) this.byCrs.set(crs, this.place(x));
    return this.byCrs.get(crs)!;
  }

  private async place(x: ColumnRef): Promise<Placed> {
    const { label, volumes } = this;
    const { context } = volumes;
    const given = volumes.relation.columns.find(({ name }) => name === 'volume')!;
    const moved = new Column(() => inCrsOf(x, given, (message) => context.engine.warn(message)));
    const labelled = label !== undefined && volumes.columns.includes(label);
    const labels = labelled
      ? { _label: col(label), _rank: denseRank().over({ orderBy: col(label) }) }
      : undefined;
    const present = volumes.filter(col('volume').isNotNull());
    const placed = withoutCrs(present.select({ _volume: moved, ...labels })).cache();
    return { volumes: placed.hint('broadcast'), box: await boxAround(placed, this.options) };
  }
}

/** The polygons have been moved, and must not be again. */
function withoutCrs({ context, relation }: DataFrame): DataFrame {
  const definitions = relation.columns.map((value) => ({
    column: newColumn({ name: value.name, type: value.type }),
    value,
  }));
  const columns = definitions.map(({ column }) => column);
  return new DataFrame(context, { plan: project(relation.plan, definitions), columns, hidden: [] });
}
