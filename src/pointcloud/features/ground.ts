/** The ground, and each point's height above it, as columns of a DataFrame. */
import { checkKeys } from '../../checks.js';
import { BOOLEAN, FLOAT32, FLOAT64 } from '../../columnar/index.js';
import type { AnyRow, DataFrame } from '../../dataframe/index.js';
import { UsageError } from '../../errors.js';
import { checkLength } from '../arguments.js';
import { step } from '../step.js';
import { type Condition, type PointOptions, prepare, withComputed } from '../tiles/index.js';

export interface GroundOptions<Row = AnyRow> extends PointOptions<Row> {
  /** The points that are known to be ground, such as `classification = 2`. Without this, a filter finds them. */
  readonly ground?: Condition<Row>;
  /** The side of the cells whose lowest points stand for the ground, in metres. The default is 1. */
  readonly cell?: number;
  /** The width of the widest building, in metres. The default is 50. */
  readonly objectWidth?: number;
  /** The rise per metre up to which a mound is terrain. The default is 0.15. */
  readonly slope?: number;
  /** How far from level ground a ground point may lie, in metres. The default is 0.2. */
  readonly threshold?: number;
}

type Recipe = Omit<GroundOptions, 'where' | 'exclude' | 'ground'>;
type Added<Options> = Options extends { readonly prefix: string }
  ? Record<string, number | boolean | null>
  : { height_above_ground: number | null; ground: boolean };

/** Halos are wide here, so small tiles would mostly repeat each other's work. */
const LEAST_TILE_POINTS = 130_000;
const MOST_WINDOW_CELLS = 250;
const LEAST_CELL = 0.001;

/** The points, in their order, with `height_above_ground` in metres, and `ground`, which is true for ground points. */
export function heightAboveGround<Row, const Options extends Recipe = Recipe>(
  points: DataFrame<Row>,
  given?: Options & GroundOptions<Row>,
): DataFrame<Row & Added<Options>> {
  const options: GroundOptions<Row> = given ?? {};
  checkKeys('heightAboveGround', options, [
    'ground',
    'cell',
    'objectWidth',
    'slope',
    'threshold',
    'where',
    'exclude',
    'precision',
    'prefix',
    'unit',
    'tiling',
    'tiles',
  ]);
  const { ground, cell = 1, objectWidth = 50, slope = 0.15, threshold = 0.2, prefix = '' } = options;
  for (const [name, value] of Object.entries({ cell, objectWidth, slope, threshold }))
    checkLength(name, value);
  if (cell < LEAST_CELL)
    throw new UsageError('BAD_OPTION', `cell is at least ${LEAST_CELL} metres, not ${cell}.`);
  const radius = Math.ceil(objectWidth / cell / 2);
  if (radius > MOST_WINDOW_CELLS) {
    throw new UsageError(
      'BAD_OPTION',
      `objectWidth is at most ${2 * MOST_WINDOW_CELLS} cells. Make it less, or cell more.`,
    );
  }
  const input = prepare(points, options, ground);
  const fields = [
    { name: `${prefix}height_above_ground`, type: input.isSingle ? FLOAT32 : FLOAT64 },
    { name: `${prefix}ground`, type: BOOLEAN },
  ];
  return withComputed(points, input, 'HeightAboveGround', fields, async (cloud, wanted) => {
    const { origin } = cloud;
    const sizes = { window: ground === undefined ? radius : 0, search: 2 * radius };
    const halo = ((await import('../../geometry/ground.js')).groundReach(sizes) + 1) * cell;
    const tiles = cloud.tiles({ halo, lowestOf: { cell, origin } }, LEAST_TILE_POINTS);
    const params = { ...cloud.returning, wanted, settings: { ...sizes, cell, slope, threshold, origin } };
    return points.context.engine.transform([tiles], step('features/in-task', 'filterTile', params));
  });
}
