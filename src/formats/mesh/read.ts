import { FormatError, UsageError } from '../../errors.js';
import { type FileEntry, type InputFile, withFile } from '../../storage/index.js';
import { readerError } from '../source/reader-error.js';
import type { Mesh } from './contract.js';
import { readObj } from './obj.js';
import { readOff } from './off.js';
import { readPlyMesh } from './ply.js';
import { Polygons } from './polygons.js';
import { readStl } from './stl.js';

type MeshReader = (file: InputFile, polygons: Polygons) => Promise<void>;

const READERS: Record<string, MeshReader> = { ply: readPlyMesh, obj: readObj, off: readOff, stl: readStl };

export async function readMeshFile(entry: FileEntry, format: string | undefined): Promise<Mesh> {
  const { path } = entry;
  if (format === undefined) {
    throw new UsageError('UNKNOWN_FORMAT', `${path}: a mesh is a .ply, .obj, .off or .stl file.`, { path });
  }
  return withFile(entry, async (file) => {
    const polygons = new Polygons();
    await READERS[format](file, polygons);
    if (polygons.count === 0)
      throw new FormatError('BAD_MESH', `${path}: the file has no faces, so it is no mesh.`, { path });
    return polygons.triangulate(file);
  }).catch((error) => {
    throw readerError(path, format, error);
  });
}
