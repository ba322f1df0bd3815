import { columnFromValues, INT64, STRING, VOLUME } from '../../columnar/index.js';
import { local, type Relation } from '../../dataframe/index.js';
import { prismColumn } from '../../dataframe/volume-columns.js';
import { FormatError } from '../../errors.js';
import { type PolygonInput, type ReadOptions, readPolygons } from '../../formats/index.js';

const HIDDEN = [
  { name: '_file', type: STRING },
  { name: '_row', type: INT64 },
];

/** A volume for each feature, beside its properties. The polygons' CRS is in the metadata of `volume`. */
export async function readPolygonFiles(
  inputs: readonly PolygonInput[],
  options: ReadOptions,
  warn: (message: string) => void,
): Promise<{ relation: Relation; count: number }> {
  const { prisms, properties, paths, rows, crs } = await readPolygons(inputs, options, warn);
  const taken = [...HIDDEN.map(({ name }) => name), ...(properties.has('volume') ? ['stored_volume'] : [])];
  const reserved = taken.find((name) => properties.has(name));
  if (reserved) {
    const message = `${paths[0]}: the name ${reserved} is kept for another column. Rename that property.`;
    throw new FormatError('BAD_VOLUME', message, { path: paths[0], column: reserved });
  }
  const schema = [
    ...Array.from(properties, ([name, { type }]) => ({ name: name === 'volume' ? 'stored_volume' : name, type })),
    { name: 'volume', type: VOLUME, ...(crs && { metadata: { crs } }) },
    ...HIDDEN,
  ];
  const columns = [...properties.values(), prismColumn(prisms), columnFromValues(STRING, paths), columnFromValues(INT64, rows)];
  const plan = local(schema, { length: prisms.length, columns });
  const [own, hidden] = [plan.output.slice(0, -HIDDEN.length), plan.output.slice(-HIDDEN.length)];
  return { relation: { plan, columns: own, hidden }, count: prisms.length };
}
