/** Whose coordinates a frame is in. That is metadata of `x` and of `volume`, so it follows them through a query. */
import { type ColumnRef, DataFrame, define, passThrough, project } from '../../dataframe/index.js';
import { QueryError, UsageError } from '../../errors.js';

/** Each is moved into the next by a pose. */
export const COORDINATES = ['sensor', 'vehicle', 'world'] as const;

export type Coordinates = (typeof COORDINATES)[number];

const carries = ({ name }: ColumnRef): boolean => name === 'x' || name === 'volume';

export function checkCoordinates(coordinates: Coordinates): Coordinates {
  if (COORDINATES.includes(coordinates)) return coordinates;
  throw new UsageError('BAD_OPTION', `Coordinates are sensor, vehicle or world, not ${String(coordinates)}.`);
}

/** Whose coordinates the frame's points or volumes are in, if it says. */
export function coordinatesOf<Row>(frame: DataFrame<Row>): Coordinates | undefined {
  const said = frame.relation.columns.filter(carries).map(({ metadata }) => metadata?.coordinates);
  return said.find((name) => name !== undefined) as Coordinates | undefined;
}

/** States whose coordinates the frame's points or volumes are in, and moves nothing. */
export function inCoordinates<Row>(frame: DataFrame<Row>, coordinates: Coordinates): DataFrame<Row> {
  checkCoordinates(coordinates);
  const { plan, columns, hidden } = frame.relation;
  if (!columns.some(carries)) {
    throw new QueryError('NOT_POINTS', 'Coordinates belong to a frame with x, y and z, or with volume.');
  }
  const definitions = columns.map((column) =>
    carries(column)
      ? {
          ...define(column.name, { ...column, metadata: { ...column.metadata, coordinates } }),
          value: column,
        }
      : passThrough(column),
  );
  return new DataFrame(frame.context, {
    plan: project(plan, [...definitions, ...hidden.map(passThrough)]),
    columns: definitions.map(({ column }) => column),
    hidden,
  });
}
