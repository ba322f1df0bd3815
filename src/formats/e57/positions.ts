/** From a scan's own coordinates, Cartesian or spherical, to x, y and z in the file's frame. */
import type { FixedColumn, Workspace } from '../../columnar/index.js';
import type { Scan } from './scans.js';

const SYSTEMS = [
  { spherical: false, axes: ['cartesianX', 'cartesianY', 'cartesianZ'], state: 'cartesianInvalidState' },
  {
    spherical: true,
    axes: ['sphericalRange', 'sphericalAzimuth', 'sphericalElevation'],
    state: 'sphericalInvalidState',
  },
];

/** Positions in a scan's fields. */
export interface PositionFields {
  readonly spherical: boolean;
  readonly axes: readonly number[];
  /** The field, if any, that is 1 where the scanner measured only a direction, and 2 where it measured nothing. */
  readonly state: number | undefined;
}

export function positionFields({ fields }: Scan): PositionFields | undefined {
  const find = (name: string): number => fields.findIndex((field) => field.name === name && field.kind);
  const system = SYSTEMS.find(({ axes }) => axes.every((name) => find(name) >= 0));
  if (!system) return undefined;
  const state = find(system.state);
  return { spherical: system.spherical, axes: system.axes.map(find), state: state < 0 ? undefined : state };
}

/** A point of which nothing was measured is NaN. One with only a direction keeps the distance that was stored. */
export function positionsOf(
  { pose }: Scan,
  { spherical, axes, state }: PositionFields,
  columnOf: (field: number) => FixedColumn,
  workspace: Workspace,
): Float64Array[] {
  const [x, y, z] = axes.map((field) => {
    const { values } = columnOf(field);
    const floats = workspace.take(Float64Array, values.length);
    floats.set(values instanceof BigInt64Array ? Array.from(values, Number) : (values as Float64Array));
    return floats;
  });
  const { length } = x;
  for (let i = 0; spherical && i < length; i++) {
    const range = x[i];
    const level = range * Math.cos(z[i]);
    x[i] = level * Math.cos(y[i]);
    y[i] = level * Math.sin(y[i]);
    z[i] = range * Math.sin(z[i]);
  }
  const matrix = pose && Float64Array.from(pose);
  for (let i = 0; matrix && i < length; i++) {
    const u = x[i];
    const v = y[i];
    const w = z[i];
    x[i] = matrix[0] * u + matrix[1] * v + matrix[2] * w + matrix[3];
    y[i] = matrix[4] * u + matrix[5] * v + matrix[6] * w + matrix[7];
    z[i] = matrix[8] * u + matrix[9] * v + matrix[10] * w + matrix[11];
  }
  const invalid = state === undefined ? undefined : columnOf(state).values;
  for (let i = 0; invalid && i < length; i++) if (invalid[i] > 1) x[i] = y[i] = z[i] = NaN;
  return [x, y, z];
}
