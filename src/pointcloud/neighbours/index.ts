/** Neighbour searches as DataFrames. The code that runs them loads on first use. */
import { checkKeys, checkWhole } from '../../checks.js';
import { type DataType, FLOAT64, INT32, listOf, structOf } from '../../columnar/index.js';
import { DataFrame, type Joined, newColumn, type Plan, unknownName } from '../../dataframe/index.js';
import { estimateRows, renamedRight } from '../../dataframe/stages.js';
import { QueryError, UsageError } from '../../errors.js';
import { compareCrs, crsName, crsOf } from '../../formats/crs/index.js';
import { MAX_CURVES } from '../../geometry/morton.js';
import { axesOf, checkFrame, checkLength, warnOfDegrees } from '../arguments.js';
import type { Origin, OutputColumn, Search, Windows } from './contract.js';

export interface KnnOptions<Name extends string = string> {
  /** How many, the point itself included. */
  readonly k: number;
  /** The fields of each entry of `neighbors`. By default x, y and z. */
  readonly columns?: readonly Name[];
  /** Looks only at the `a · k` points on each side in Morton order, along 1 to 4 curves. Both default to 1. */
  readonly approximate?: Partial<Windows>;
}

type Fields<Row, Name extends string> = { [K in Name]: K extends keyof Row ? Row[K] : unknown };

export const MOST_NEIGHBOURS = 2 ** 31 - 2;
const MOST_WINDOW_ROWS = 2 ** 20;

export const added = (name: string, type: DataType, origin: Origin): OutputColumn => ({
  column: newColumn({ name, type }),
  origin,
  sources: [],
});

/** The queries' columns, in a join the points' too, then `more`. */
export function searched<Row>(
  { context }: Pick<DataFrame, 'context'>,
  search: Search,
  more: readonly OutputColumn[],
): DataFrame<Row> {
  const { points, queries, reach } = search;
  const left = queries ?? points;
  for (const side of [left, points]) axesOf(side.columns);
  warnOfDegrees({ context, relation: points });
  const copies = [
    ...[...left.columns, ...left.hidden].map((source) => [source, source.name, 'query', left] as const),
    ...[...(queries ? renamedRight(queries, points) : [])].map(
      (named) => [...named, 'neighbour', points] as const,
    ),
  ].map(([source, name, origin, side]) => ({
    column: newColumn({ ...source, name }),
    origin,
    sources: [source],
    isHidden: side.hidden.includes(source),
  }));
  const outputs = [...copies, ...more];
  const names = outputs.map(({ column }) => column.name);
  const twice = names.find((name, i) => names.indexOf(name) < i);
  if (twice !== undefined) {
    throw new QueryError(
      'DUPLICATE_COLUMN',
      `The search adds a column \`${twice}\`, and the points have one already. Rename or drop theirs first.`,
    );
  }
  const pairsEach = 'k' in reach ? reach.k : Infinity;
  const rows = estimateRows(left.plan).generous;
  const plan: Plan = {
    kind: 'external',
    name: `${queries ? 'NeighbourJoin' : 'Neighbours'} ${Object.entries({ ...reach, ...search.windows })
      .map((entry) => entry.join('='))
      .join(' ')}`,
    madeFrom: [left.plan, points.plan],
    output: outputs.map(({ column }) => column),
    rows: queries ? rows * Math.min(pairsEach, estimateRows(points.plan).generous) : rows,
    isPrunable: true,
    async dataset(options, output) {
      const wanted = output.map(({ name }) => outputs[names.indexOf(name)]);
      return (await import('./stages.js')).searchDataset(context, search, wanted, options);
    },
  };
  const hidden = copies.filter(({ isHidden }) => isHidden).map(({ column }) => column);
  return new DataFrame(context, {
    plan,
    columns: plan.output.filter((column) => !hidden.includes(column)),
    hidden,
  });
}

/**
 * Each point with its k nearest, itself included, as two lists: `neighbors` and `distances`. The nearest comes
 * first, and of equally near points the one that is earlier in the frame. The rows come in a spatial order.
 */
export function knn<Row, Name extends string = 'x' | 'y' | 'z'>(
  points: DataFrame<Row>,
  options: KnnOptions<Name>,
): DataFrame<Row & { neighbors: Fields<Row, Name>[]; distances: number[] }> {
  checkFrame(points);
  checkKeys('knn', options ?? {}, ['k', 'columns', 'approximate']);
  const { k, columns = ['x', 'y', 'z'], approximate } = options ?? {};
  checkWhole('k', k, 1, MOST_NEIGHBOURS);
  const windows = approximate && { a: approximate.a ?? 1, curves: approximate.curves ?? 1 };
  if (windows) {
    checkWhole('k', k, 1, MOST_WINDOW_ROWS);
    checkWhole('a', windows.a, 1, Math.floor(MOST_WINDOW_ROWS / k));
    checkWhole('curves', windows.curves, 1, MAX_CURVES);
  }
  const { relation } = points;
  axesOf(relation.columns);
  if (columns.length === 0) throw new UsageError('BAD_OPTION', 'columns must name at least one column.');
  const sources = [...new Set<string>(columns)].map((name) => {
    const source = [...relation.columns, ...relation.hidden].find((column) => column.name === name);
    if (!source) throw unknownName('column', name, points.columns);
    return source;
  });
  const entry = structOf(sources.map(({ name, type }) => ({ name, type })));
  return searched(points, { points: relation, reach: { k }, windows }, [
    { ...added('neighbors', listOf(entry), 'neighbours'), sources },
    added('distances', listOf(FLOAT64), 'distances'),
  ]);
}

function sidesOf<Left, Right>(
  queries: DataFrame<Left>,
  points: DataFrame<Right>,
): Pick<Search, 'points' | 'queries'> {
  if (![queries, points].every((side) => side instanceof DataFrame) || queries.context !== points.context) {
    throw new UsageError(
      'NOT_A_DATAFRAME',
      'Both sides must be DataFrames of one session. Await a promise first.',
    );
  }
  const [left, right] = [queries, points].map(({ relation }) => crsOf(relation.columns));
  if (left && right && compareCrs(left, right) === 'different') {
    throw new QueryError(
      'CRS_MISMATCH',
      `One side is in ${crsName(left)} and the other in ${crsName(right)}. Move one with toCrs first.`,
    );
  }
  return { queries: queries.relation, points: points.relation };
}

/** A row for each query and each of its k nearest points, with `distance`, and `rank` from 1. Ties are as in `knn`. */
export function knnJoin<Left, Right>(
  queries: DataFrame<Left>,
  points: DataFrame<Right>,
  options: { readonly k: number },
): DataFrame<Joined<Left, Right, never, 'inner'> & { distance: number; rank: number }> {
  const { k } = options ?? {};
  checkWhole('k', k, 1, MOST_NEIGHBOURS);
  return searched(queries, { ...sidesOf(queries, points), reach: { k } }, [
    added('distance', FLOAT64, 'distance'),
    added('rank', INT32, 'rank'),
  ]);
}

/** A row for each query and each point whose `distance` from it is at most `radius`. */
export function radiusJoin<Left, Right>(
  queries: DataFrame<Left>,
  points: DataFrame<Right>,
  options: { readonly radius: number },
): DataFrame<Joined<Left, Right, never, 'inner'> & { distance: number }> {
  const { radius } = options ?? {};
  checkLength('radius', radius, true);
  return searched(queries, { ...sidesOf(queries, points), reach: { radius } }, [
    added('distance', FLOAT64, 'distance'),
  ]);
}
