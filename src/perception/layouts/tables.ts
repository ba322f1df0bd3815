/** The layouts of volumes in tables, each recognised by its columns. */
import { isNumeric, NULL, sameType, STRING, typeName, VOLUME } from '../../columnar/index.js';
import {
  call,
  cast,
  type ColumnRef,
  define,
  type Definition,
  type Expr,
  literal,
  newColumn,
  passThrough,
  type Plan,
  project,
  type Relation,
  sortKey,
} from '../../dataframe/index.js';
import { FormatError } from '../../errors.js';

const BOX = ['cx', 'cy', 'cz', 'length', 'width', 'height'];
const QUATERNION = ['qw', 'qx', 'qy', 'qz'];
const AV2_BOX = ['tx_m', 'ty_m', 'tz_m', 'length_m', 'width_m', 'height_m', ...QUATERNION];
const MESH_KEYS = ['Timestamp', 'AnnotationId'];
const MESH_NUMBERS = [
  ...['VertexID', 'Vertex_X', 'Vertex_Y', 'Vertex_Z'],
  ...['FaceID', 'Vertice1', 'Vertice2', 'Vertice3'],
];

/** The column of that name, or failing that of that name in another letter case. */
export function findColumn({ columns, hidden }: Relation, name: string): ColumnRef | undefined {
  const all = [...columns, ...hidden];
  const lower = name.toLowerCase();
  return (
    all.find((column) => column.name === name) ?? all.find((column) => column.name.toLowerCase() === lower)
  );
}

const columnsOf = (table: Relation, names: readonly string[]): ColumnRef[] =>
  names.map((name) => findColumn(table, name)!);

/** Adds columns. One whose name the table has in another letter case is hidden, so files get just one. */
function withAdded(table: Relation, definitions: readonly Definition[]): Relation {
  const added = definitions.filter(({ column }) => findColumn(table, column.name)?.name !== column.name);
  const isTwin = (column: ColumnRef): boolean => findColumn(table, column.name) !== undefined;
  const columns = added.map(({ column }) => column);
  return {
    plan: project(table.plan, [...[...table.columns, ...table.hidden].map(passThrough), ...added]),
    columns: [...table.columns, ...columns.filter((column) => !isTwin(column))],
    hidden: [...table.hidden, ...columns.filter(isTwin)],
  };
}

/** The table's own names for `timestamp`, `id` and `class` under those. */
function standardNames(table: Relation, own: readonly string[]): Definition[] {
  return ['timestamp', 'id', 'class'].flatMap((name, i) => {
    const column = findColumn(table, own[i]);
    return column ? [define(name, column)] : [];
  });
}

const columnOrNull = (table: Relation, name: string): Expr => findColumn(table, name) ?? literal(NULL, null);

/** `maker` is a function of the file, the row, the id and then `fields`. */
function withVolumes(
  given: Relation,
  maker: string,
  fields: readonly string[],
  names: readonly string[],
): Relation {
  const args = ['_file', '_row', names[1], ...fields].map((name) => columnOrNull(given, name));
  const volume = call(maker, args);
  // The file may use the name for a box's cubic metres.
  const columns = given.columns.map((column) =>
    column.name === 'volume' ? define('stored_volume', column) : passThrough(column),
  );
  const table = {
    plan: project(given.plan, [...columns, ...given.hidden.map(passThrough)]),
    columns: columns.map(({ column }) => column),
    hidden: given.hidden,
  };
  return withAdded(table, [...standardNames(table, names), define('volume', volume)]);
}

const withCuboids = (table: Relation, fields: readonly string[], names: readonly string[]): Relation =>
  withVolumes(table, 'stored_cuboid', fields, names);

function withMeshes(table: Relation): Relation {
  const keys = columnsOf(table, MESH_KEYS);
  const label = findColumn(table, 'Classification') ?? literal(STRING, null);
  const kept = [
    ...keys.map(passThrough),
    define(label.kind === 'column' ? label.name : 'Classification', label),
    ...columnsOf(table, ['_file', '_row']).map(passThrough),
  ];
  const rows = [...kept, ...columnsOf(table, MESH_NUMBERS).map(passThrough)];
  const [time, id, kind, file, row] = kept.map(({ column }) => newColumn(column));
  const volume = newColumn({ name: 'volume', type: VOLUME });
  const params = rows.map(({ column }) => column.type);
  const plan: Plan = {
    kind: 'mapPartitions',
    input: {
      kind: 'repartition',
      input: project(table.plan, rows),
      by: 'hash',
      keys: keys.map((key) => sortKey(key)),
    },
    step: {
      name: 'assemble meshes',
      fn: { module: 'perception/layouts/assemble-meshes.js', name: 'assembleMeshes', params },
    },
    output: [time, id, kind, file, row, volume],
  };
  const meshes = { plan, columns: [time, id, kind, volume], hidden: [file, row] };
  return withAdded(meshes, standardNames(meshes, [...MESH_KEYS, 'Classification']));
}

function withAv2Cuboids(table: Relation): Relation {
  const [time] = columnsOf(table, ['timestamp_ns']);
  const framed = withAdded(table, [define('frame', cast(time, STRING))]);
  return withCuboids(framed, AV2_BOX, ['timestamp_ns', 'track_uuid', 'category']);
}

export interface Layout {
  readonly name: string;
  /** The columns that it needs besides `numbers`. */
  readonly keys: readonly string[];
  readonly numbers: readonly string[];
  /** Adds `volume`. The hidden `_file` and `_row` remain, and identify a volume. */
  readonly read: (table: Relation) => Relation;
}

const cuboids = (name: string, numbers: readonly string[]): Layout => ({
  name,
  keys: [],
  numbers,
  read: (table) => withCuboids(table, numbers, ['timestamp', 'id', 'class']),
});

export const AV2: Layout = {
  name: 'Argoverse 2',
  keys: ['timestamp_ns'],
  numbers: AV2_BOX,
  read: withAv2Cuboids,
};
export const VERTICES_AND_FACES: Layout = {
  name: 'vertices and faces',
  keys: MESH_KEYS,
  numbers: MESH_NUMBERS,
  read: withMeshes,
};
/** Each has WKT in a column of its name, and may have `zmin` and `zmax`. */
export const POLYGON_TABLES = ['wkt', 'geometry', 'geom'].map((column): Layout => ({
  name: 'polygons',
  keys: [column],
  numbers: [],
  read: (table) => withVolumes(table, 'stored_prism', [column, 'zmin', 'zmax'], ['timestamp', 'id', 'class']),
}));
export const WRITTEN: Layout = { name: 'volumes', keys: [], numbers: [], read: (table) => table };

const LAYOUTS = [
  cuboids('cuboids with a quaternion', [...BOX, ...QUATERNION]),
  cuboids('cuboids with a yaw', [...BOX, 'yaw']),
  AV2,
  VERTICES_AND_FACES,
];

/** `path` is for errors. A table that already has a column `volume` of that type is taken as it is. */
export function layoutOfTable(table: Relation, path: string): Layout {
  if (table.columns.some(({ name, type }) => name === 'volume' && sameType(type, VOLUME))) return WRITTEN;
  const lacking = (layout: Layout): string[] =>
    [...layout.keys, ...layout.numbers].filter((name) => !findColumn(table, name));
  const layout =
    LAYOUTS.find((known) => lacking(known).length === 0) ??
    POLYGON_TABLES.find(({ keys }) => findColumn(table, keys[0])?.type.kind === 'string');
  if (!layout) throw unknownLayout(table, path, lacking);
  for (const { name, type } of columnsOf(table, layout.numbers)) {
    if (isNumeric(type) || type.kind === 'null') continue;
    const message = `${path}: the column ${name} must hold numbers, but it is ${typeName(type)}.`;
    throw new FormatError('BAD_VOLUME', message, { path, column: name });
  }
  return layout;
}

function unknownLayout(table: Relation, path: string, lacking: (layout: Layout) => string[]): FormatError {
  const share = (layout: Layout): number =>
    lacking(layout).length / (layout.keys.length + layout.numbers.length);
  const [nearest] = LAYOUTS.toSorted((a, b) => share(a) - share(b));
  const problem =
    share(nearest) < 0.5
      ? `it lacks ${lacking(nearest).join(', ')} of the layout "${nearest.name}"`
      : 'its columns fit no layout of volumes';
  const lines = [
    `${path}: ${problem}. It has ${table.columns.map(({ name }) => name).join(', ') || 'no columns'}. The layouts are:`,
    ...LAYOUTS.map(({ name, keys, numbers }) => `  ${name}: ${[...keys, ...numbers].join(', ')}`),
    '  polygons: a .geojson or .wkt file, or WKT in a column wkt or geometry, perhaps with zmin and zmax',
    '  a mesh: a .ply, .obj, .off or .stl file',
    'For another, give --map or { map } a JSON file with a SQL expression for each field, such as:',
    '  { "timestamp": "time_us * 1000", "id": "track", "class": "label", "cx": "px", "cy": "py", "cz": "pz",',
    '    "length": "l", "width": "w", "height": "h", "yaw": "heading", "unit": "degrees", "origin": "bottom" }',
  ];
  return new FormatError('UNKNOWN_LAYOUT', lines.join('\n'), { path });
}
