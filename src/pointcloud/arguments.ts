/** Checks of what the functions on points are given. */
import { isNumeric } from '../columnar/index.js';
import { type ColumnRef, DataFrame } from '../dataframe/index.js';
import { QueryError, UsageError } from '../errors.js';
import { crsName, crsOf, defineCrs } from '../formats/crs/index.js';

export function checkFrame(points: unknown): void {
  if (points instanceof DataFrame) return;
  throw new UsageError(
    'NOT_A_DATAFRAME',
    'The points must be a DataFrame, such as `await pf.read(path)` gives. Await a promise first.',
  );
}

/** For functions whose lengths are in the coordinates' own unit, which must be the same on every axis. */
export function warnOfDegrees({ context, relation }: Pick<DataFrame, 'context' | 'relation'>): void {
  const crs = crsOf(relation.columns);
  if (!crs || defineCrs(crs)?.horizontal?.kind !== 'geographic') return;
  context.engine.warn(
    `The x and y of ${crsName(crs)} are degrees, so distances and sizes here are not metres. Move the points to a projected CRS first, with toCrs or convert --to-crs.`,
  );
}

export function axesOf(columns: readonly ColumnRef[]): ColumnRef[] {
  return ['x', 'y', 'z'].map((axis) => {
    const column = columns.find(({ name, type }) => name === axis && isNumeric(type));
    if (column) return column;
    throw new QueryError(
      'NOT_POINTS',
      `Points have numbers named x, y and z, and these have no such ${axis}.`,
    );
  });
}

export function checkLength(name: string, value: number, mayBeZero = false): void {
  if (Number.isFinite(value) && (value > 0 || (mayBeZero && value === 0))) return;
  const least = mayBeZero ? 'of 0 or more' : 'above 0';
  throw new UsageError('BAD_OPTION', `${name} is a finite number ${least}, not ${value}.`);
}
