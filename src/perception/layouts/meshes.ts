import { basename } from 'node:path';
import { columnFromValues, INT64, STRING, VOLUME } from '../../columnar/index.js';
import { local, type Relation } from '../../dataframe/index.js';
import { meshColumn } from '../../dataframe/volume-columns.js';
import { readMesh } from '../../formats/index.js';
import { badVolume, type Mesh, meshFault } from '../../geometry/volumes.js';
import type { FileEntry } from '../../storage/index.js';

const SCHEMA = [
  { name: 'id', type: STRING },
  { name: 'volume', type: VOLUME },
  { name: '_file', type: STRING },
  { name: '_row', type: INT64 },
];

/** A volume for each file, whose name is its `id`. */
export async function readMeshFiles(entries: readonly FileEntry[]): Promise<Relation> {
  const meshes: Mesh[] = [];
  for (const entry of entries) {
    const mesh = await readMesh(entry);
    const fault = meshFault(mesh);
    if (fault) throw badVolume(`${entry.path}: the volume`, fault);
    meshes.push(mesh);
  }
  const paths = entries.map(({ path }) => path);
  const names = paths.map((path) => basename(path));
  const rows = paths.map(() => 0);
  const columns = [
    columnFromValues(STRING, names),
    meshColumn(meshes),
    columnFromValues(STRING, paths),
    columnFromValues(INT64, rows),
  ];
  const plan = local(SCHEMA, { length: meshes.length, columns });
  return { plan, columns: plan.output.slice(0, 2), hidden: plan.output.slice(2) };
}
