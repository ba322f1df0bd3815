/** Turns volumes into labels of points, and cuts objects out. */
import { type DataFrame, functions } from '../../dataframe/index.js';
import { QueryError } from '../../errors.js';
import { BACKGROUND, type ClassOptions, countedList, loadClasses } from '../../metrics/index.js';
import { type PairOptions, pair, type Paired } from './pairing.js';
import { type Scene, withNames } from './scene.js';

const { callFunction, col, count, lit, when } = functions;

export interface LabelOptions extends PairOptions, ClassOptions {
  /** Goes before the names of the new columns, for points that have a `class` or an `id` already. */
  readonly prefix?: string;
}

/** The volumes with `_id`, and `_class` as the mapping has it. */
async function named({ volumes }: Scene, options: LabelOptions): Promise<DataFrame> {
  const frame = withNames(volumes.frame);
  if (options.classes === undefined && options.ignore === undefined)
    return frame.withColumns({ _id: 'id', _class: 'class' });
  const classes = await loadClasses(options);
  const uncovered = new Map<string, number>();
  const keys = classes.dependsOnFile ? ['class', '_file'] : ['class'];
  for (const row of await frame
    .filter('class IS NOT NULL')
    .groupBy(...keys)
    .agg({ n: count() })
    .collect(options)) {
    const name = row.class as string;
    if (!classes.covers(name, 'truth', row._file as string))
      uncovered.set(name, (uncovered.get(name) ?? 0) + (row.n as number));
  }
  if (uncovered.size > 0) {
    frame.context.engine.warn(
      `No name or mapping covers these classes of volumes, so they keep their names: ${countedList(uncovered)}.`,
    );
  }
  return frame.withColumns({ _id: 'id', _class: classes.column('class', { kind: 'string' }, 'truth') });
}

async function pairNamed(scene: Scene, options: LabelOptions): Promise<Paired & { names: string[] }> {
  const { points, volumes } = scene;
  const names = ['class', 'id'].map((name) => (options.prefix ?? '') + name);
  const taken = points.frame.columns.find((name) => names.includes(name));
  if (taken !== undefined) {
    const message = `There is a column ${taken} in ${points.path} already. Name the new ones otherwise, with --prefix or { prefix }.`;
    throw new QueryError('DUPLICATE_COLUMN', message, { column: taken });
  }
  const frame = (await named(scene, options)).withColumn('_inside', lit(true));
  return {
    ...(await pair({ ...scene, volumes: { ...volumes, frame } }, ['_class', '_id', '_inside'], options)),
    names,
  };
}

export interface Labelled extends Pick<Paired, 'keys' | 'warnIfApart'> {
  readonly frame: DataFrame;
}

/** Every point with the `class` and `id` of the smallest volume that holds it. */
export async function labelPoints(scene: Scene, options: LabelOptions, keepsOrder = true): Promise<Labelled> {
  const paired = await pairNamed(scene, options);
  const [kind, id] = paired.names;
  let rows = paired.oneEach(keepsOrder);
  const background = (await loadClasses(options)).classOf(BACKGROUND, 'truth');
  let value = when('_inside', col('_class')).otherwise(lit(background).cast('string'));
  if (scene.unlabelled) {
    rows = rows.join(
      scene.unlabelled.withColumn('_unlabelled', lit(true)).hint('broadcast'),
      ['log', 'frame'],
      'left',
    );
    value = when('_unlabelled IS NULL', value);
  }
  return { ...paired, frame: rows.select(...scene.points.frame.columns, { [kind]: value, [id]: '_id' }) };
}

/** A row for each point and cuboid that holds it, with `x`, `y` and `z` along the cuboid's axes from its middle. */
export async function objectPoints(scene: Scene, options: LabelOptions): Promise<Labelled> {
  const paired = await pairNamed(scene, options);
  const [kind, id] = paired.names;
  const isMapped = options.classes !== undefined || options.ignore !== undefined;
  const pairs = paired.pairs();
  const message = functions.concat(
    lit('Only a cuboid has axes of its own, and the volume '),
    functions.coalesce(col('_id').cast('string'), lit('')),
    lit(' is none.'),
  );
  const moved = (isMapped ? pairs.filter('_class IS NOT NULL') : pairs).withColumn('_point', (row) => {
    const box = when('volume.length IS NOT NULL', paired.volumeAt(row, row)).otherwise(
      functions.raiseError(message),
    );
    return callFunction('move_point', box, true, ...paired.pointAt(row, row));
  });
  // `select` leaves behind what the old `x` said of its coordinates.
  const columns = scene.points.frame.columns.map(
    (name) => [name, /^[xyz]$/.test(name) ? `_point.${name}` : col(name)] as const,
  );
  return {
    ...paired,
    frame: moved.select({ ...Object.fromEntries(columns), [kind]: '_class', [id]: '_id' }),
  };
}
