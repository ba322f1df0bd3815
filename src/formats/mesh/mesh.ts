/** The light entry to meshes: their readers load on first use. */
import type { FileEntry } from '../../storage/index.js';
import type { Mesh } from './contract.js';

const formatOf = (path: string): string | undefined =>
  /\.(ply|obj|off|stl)(?:\?[^/]*)?$/i.exec(path)?.[1].toLowerCase();

export const isMeshPath = (path: string): boolean => formatOf(path) !== undefined;

/** A PLY, OBJ, OFF or STL file as triangles. Whether they close a surface is for the caller to check. */
export async function readMesh(entry: FileEntry): Promise<Mesh> {
  return (await import('./read.js')).readMeshFile(entry, formatOf(entry.path));
}
