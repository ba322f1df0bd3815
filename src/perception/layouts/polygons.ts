import { columnFromValues, INT64, STRING, VOLUME } from '../../columnar/index.js';
import {
  DataFrame,
  local,
  newColumn,
  passThrough,
  project,
  type QueryContext,
  type Relation,
} from '../../dataframe/index.js';
import { prismColumn } from '../../dataframe/volume-columns.js';
import { FormatError } from '../../errors.js';
import { checkCrs } from '../../formats/crs/index.js';
import { type PolygonInput, type ReadOptions, readPolygons } from '../../formats/index.js';
import type { Volumes } from '../volumes.js';

const HIDDEN = [
  { name: '_file', type: STRING },
  { name: '_row', type: INT64 },
];

/** A volume for each feature, beside its properties. The polygons' CRS is in the metadata of `volume`. */
export async function readPolygonFiles(
  context: QueryContext,
  inputs: readonly PolygonInput[],
  path: string,
  options: ReadOptions,
): Promise<Volumes> {
  const warn = (message: string): void => context.engine.warn(message);
  const { prisms, properties, paths, rows, crs } = await readPolygons(inputs, options, warn);
  const taken = [...HIDDEN.map(({ name }) => name), ...(properties.has('volume') ? ['stored_volume'] : [])];
  const reserved = taken.find((name) => properties.has(name));
  if (reserved) {
    const message = `${path}: the name ${reserved} is kept for another column. Rename that property.`;
    throw new FormatError('BAD_VOLUME', message, { path, column: reserved });
  }
  const schema = [
    ...Array.from(properties, ([name, { type }]) => ({
      name: name === 'volume' ? 'stored_volume' : name,
      type,
    })),
    { name: 'volume', type: VOLUME, ...(crs && { metadata: { crs } }) },
    ...HIDDEN,
  ];
  const columns = [
    ...properties.values(),
    prismColumn(prisms),
    columnFromValues(STRING, paths),
    columnFromValues(INT64, rows),
  ];
  const plan = local(schema, { length: prisms.length, columns });
  const [own, hidden] = [plan.output.slice(0, -HIDDEN.length), plan.output.slice(-HIDDEN.length)];
  const frame = new DataFrame(context, { plan, columns: own, hidden });
  const identity = HIDDEN.map(({ name }) => name);
  return { frame, path, identity, count: prisms.length, isDataSet: false, mayHoldMeshes: true };
}

/** Says which CRS a table's polygons are in. */
export function withPolygonCrs({ plan, columns, hidden }: Relation, crs: string): Relation {
  const metadata = { crs: checkCrs(crs) };
  const own = columns.map((value) =>
    value.name === 'volume' ? { column: newColumn({ ...value, metadata }), value } : passThrough(value),
  );
  return {
    plan: project(plan, [...own, ...hidden.map(passThrough)]),
    columns: own.map(({ column }) => column),
    hidden,
  };
}
