/** In a task: turns the rows of the vertices-and-faces layout into one row for each volume. */
import {
  type Batch,
  BatchBuilder,
  type DataType,
  type FlatColumn,
  gather,
  bucketRows,
  KeyTable,
} from '../../columnar/index.js';
import { doublesOf, meshColumn, storedVolumeName } from '../../dataframe/volume-columns.js';
import { badVolume, type Mesh, meshFault } from '../../geometry/volumes.js';
import type { PartitionFunction } from '../../rdd/index.js';

/** The first columns of the input, whose first row for each volume is kept: time, id, class, file, row. */
export const VOLUME_COLUMNS = 5;

/** The mesh of some rows, or why they make none. `numbers` are the nine other columns, NaN where null. */
function meshOf(rows: Int32Array, numbers: readonly Float64Array[]): Mesh | string {
  const [vertexIds, x, y, z, faceIds, ...corners] = numbers;
  const places = new Map<number, number>();
  const vertices: number[] = [];
  const faceRows: number[] = [];
  for (const row of rows) {
    const id = vertexIds[row];
    if (!Number.isNaN(faceIds[row])) faceRows.push(row);
    else if (Number.isNaN(id)) return 'one of its rows has neither a VertexID nor a FaceID';
    if (Number.isNaN(id)) continue;
    if (places.has(id)) return `two of its rows have the VertexID ${id}`;
    if (Number.isNaN(x[row] + y[row] + z[row])) return `its vertex ${id} lacks a coordinate`;
    places.set(id, places.size);
    vertices.push(x[row], y[row], z[row]);
  }
  const faces = new Int32Array(3 * faceRows.length);
  for (let i = 0; i < faces.length; i++) {
    const row = faceRows[Math.floor(i / 3)];
    const id = corners[i % 3][row];
    const place = places.get(id);
    if (Number.isNaN(id)) return `its face ${faceIds[row]} lacks Vertice${(i % 3) + 1}`;
    if (place === undefined) return `its face ${faceIds[row]} names the vertex ${id}, which it does not have`;
    faces[i] = place;
  }
  const mesh = { vertices: Float64Array.from(vertices), faces };
  return meshFault(mesh) ?? mesh;
}

/** The partition holds every row of each of its volumes, in any order. */
export const assembleMeshes: PartitionFunction<readonly DataType[], Batch, Batch> = async function* (
  types,
  [input],
) {
  const builder = new BatchBuilder(types);
  for await (const batch of input) builder.append(batch);
  const { length, columns } = builder.build();
  if (length === 0) return;

  const keys = new KeyTable(types.slice(0, 2));
  const ids = new Int32Array(length);
  keys.insert(columns.slice(0, 2), length, ids);
  const { offsets, rows } = bucketRows(ids, keys.size);
  const firstRows = offsets.subarray(0, keys.size).map((start) => rows[start]);
  const own: FlatColumn[] = columns.slice(0, VOLUME_COLUMNS).map((column) => gather(column, firstRows));
  const [, id, , file, position] = own;

  const numbers = columns.slice(VOLUME_COLUMNS).map((column) => doublesOf(column));
  const meshes = Array.from(firstRows, (_, volume) => {
    const mesh = meshOf(rows.subarray(offsets[volume], offsets[volume + 1]), numbers);
    if (typeof mesh === 'string') throw badVolume(storedVolumeName(file, position, id, volume), mesh);
    return mesh;
  });
  yield { length: keys.size, columns: [...own, meshColumn(meshes)] };
};
