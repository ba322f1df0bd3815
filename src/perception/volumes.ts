import { DataFrame, type QueryContext, scan } from '../dataframe/index.js';
import { FormatError, StorageError } from '../errors.js';
import { formatOfPath, isMeshPath, openFiles, polygonFiles, type ReadOptions } from '../formats/index.js';
import { looksLikeWkt } from '../geometry/volumes.js';
import { annotationPaths, sweepPaths, withLogColumn } from './av2.js';
import { listDataSet } from './drives/recognize.js';
import type { VolumeMapping } from './layouts/mapping.js';
import {
  AV2,
  findColumn,
  layoutOfTable,
  POLYGON_TABLES,
  VERTICES_AND_FACES,
  WRITTEN,
} from './layouts/tables.js';
import { inCoordinates } from './motion/index.js';

export interface Volumes {
  /** The files' own columns, and `volume`. */
  readonly frame: DataFrame;
  readonly path: string;
  /** The columns that tell one volume from every other. */
  readonly identity: readonly string[];
  /** The number of volumes, if the files' headers tell it. */
  readonly count: number | undefined;
  /** Whether they belong to a data set's points by `log` and `frame`. */
  readonly isDataSet: boolean;
  readonly mayHoldMeshes: boolean;
}

export interface VolumeOptions extends ReadOptions {
  /** For boxes in a layout of your own: a mapping, or the path of a JSON file that holds one. */
  readonly map?: string | VolumeMapping;
}

const polygonLayout = (): Promise<typeof import('./layouts/polygons.js')> => import('./layouts/polygons.js');

const FILE_AND_ROW = ['_file', '_row'];
/** Columns that suggest more of a rotation than a yaw. Files differ in the order of such angles. */
const TILTS = ['pitch', 'roll', 'qx', 'qy'];

export async function openVolumes(
  context: QueryContext,
  paths: string | readonly string[],
  { map, ...options }: VolumeOptions = {},
): Promise<Volumes> {
  if (typeof paths === 'string' && looksLikeWkt(paths)) {
    return (await polygonLayout()).readPolygonFiles(context, [{ wkt: paths }], 'The WKT', options);
  }
  const path = [paths].flat().join(', ');
  const listings = await Promise.all([paths].flat().map(listDataSet));
  if (map === undefined && listings.some(({ dataSet }) => dataSet !== undefined && dataSet !== 'av2')) {
    const { dataSetOfListings, volumesOf, warnOfUnlabelled } = await import('./drives/data-set.js');
    const dataSet = await dataSetOfListings(context, listings);
    const volumes = await volumesOf(dataSet);
    warnOfUnlabelled(context, dataSet, 'They have no volumes.');
    return volumes;
  }
  const entries = listings.flatMap((listing) => listing.entries);
  const meshes = entries.filter((entry) => isMeshPath(entry.path));
  const hasTables = entries.some((entry) => !isMeshPath(entry.path) && isTablePath(entry.path));
  if (meshes.length > 0 && !hasTables && map === undefined) {
    const relation = await (await import('./layouts/meshes.js')).readMeshFiles(meshes);
    const frame = new DataFrame(context, relation);
    return {
      frame,
      path,
      identity: FILE_AND_ROW,
      count: meshes.length,
      isDataSet: false,
      mayHoldMeshes: true,
    };
  }

  const polygons =
    map !== undefined || (hasTables && !options.format) ? [] : await polygonFiles(entries, options);
  if (polygons.length > 0) return (await polygonLayout()).readPolygonFiles(context, polygons, path, options);

  const annotations = annotationPaths(entries);
  const hasSweeps = sweepPaths(entries).length > 0;
  if (hasSweeps && annotations.length === 0) {
    throw new StorageError('NOT_FOUND', `${path}: there are sweeps, but no annotations.feather.`, { path });
  }
  const files = annotations.length > 0 ? annotations : paths;
  const source = await openFiles(files, options, (message) => context.engine.warn(message));
  const reserved = source.schema.find(({ name }) => FILE_AND_ROW.includes(name));
  if (reserved) {
    const message = `${path}: the name ${reserved.name} is kept for telling volumes apart. Rename that column.`;
    throw new FormatError('BAD_VOLUME', message, { path, column: reserved.name });
  }
  let table = scan(source);
  if (map !== undefined) {
    const { applyMapping } = await import('./layouts/mapping.js');
    table = (await applyMapping(new DataFrame(context, table), map, path)).relation;
  }
  const layout = layoutOfTable(table, path);
  const relation = layout.read(layout === AV2 ? scan(withLogColumn(source)) : table);
  const unused = layout.numbers.includes('yaw') ? TILTS.filter((name) => findColumn(relation, name)) : [];
  if (unused.length > 0) {
    context.engine.warn(
      `${path}: the cuboids are turned by yaw alone, and not by ${unused.join(' or ')}. To tilt them, give qw, qx, qy and qz.`,
    );
  }
  const isRowByRow = layout !== VERTICES_AND_FACES;
  const mayHoldPolygons = layout === WRITTEN || POLYGON_TABLES.includes(layout);
  const mayHoldMeshes = layout === VERTICES_AND_FACES || mayHoldPolygons;
  const crs = mayHoldPolygons ? options.crs : undefined;
  const frame: DataFrame = new DataFrame(
    context,
    crs ? (await polygonLayout()).withPolygonCrs(relation, crs) : relation,
  );
  return {
    frame: layout === AV2 && annotations.length > 0 ? inCoordinates(frame, 'vehicle') : frame,
    path,
    identity: !mayHoldMeshes && source.files.length === 1 ? ['_row'] : FILE_AND_ROW,
    count: isRowByRow && !options.skipBadFiles ? source.rows : undefined,
    isDataSet: layout === AV2 ? hasSweeps : ['log', 'frame'].every((name) => findColumn(relation, name)),
    mayHoldMeshes,
  };
}

/** Notes and lists in a folder of meshes are no tables of volumes. */
const isTablePath = (path: string): boolean =>
  formatOfPath(path) !== undefined && !/\.(json|txt)$/i.test(path);
