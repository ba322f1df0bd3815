import { FormatError } from '../../errors.js';
import type { InputFile } from '../../storage/index.js';
import { shown } from '../text/lines.js';
import { peek, textSource } from '../text/windows.js';
import type { Polygons } from './polygons.js';

const HEADER_BYTES = 84;
/** A normal, three vertices and two spare bytes. */
const TRIANGLE_BYTES = 50;
const OTHER_KEYWORDS = new Set(['solid', 'endsolid', 'facet', 'endfacet', 'outer', 'color']);

async function readBinaryStl(file: InputFile, polygons: Polygons, declared: number): Promise<void> {
  const { path } = file;
  const found = Math.floor((file.size - HEADER_BYTES) / TRIANGLE_BYTES);
  if (found !== declared) {
    const message = `${path}: the header declares ${declared} triangles but the file holds ${found}.`;
    throw new FormatError(found < declared ? 'FILE_TRUNCATED' : 'BAD_MESH', message, {
      path,
      declared,
      found,
    });
  }
  const bytes = Buffer.from(await file.read(HEADER_BYTES, found * TRIANGLE_BYTES));
  for (let face = 0; face < found; face++) {
    for (let i = 3; i < 12; i++) polygons.coordinates.push(bytes.readFloatLE(face * TRIANGLE_BYTES + 4 * i));
    polygons.addFace([3 * face, 3 * face + 1, 3 * face + 2]);
  }
}

async function readTextStl(file: InputFile, polygons: Polygons): Promise<void> {
  let corners: number[] = [];
  await polygons.readLines(file, ([first, ...words]) => {
    const keyword = first.toLowerCase();
    if (keyword === 'vertex') {
      corners.push(polygons.vertexCount);
      polygons.addVertex(words);
    } else if (keyword === 'endloop') {
      polygons.addFace(corners);
      corners = [];
    } else if (!OTHER_KEYWORDS.has(keyword) || corners.length > 0) {
      polygons.fail(`${shown(first)} has no place here in an STL file.`);
    }
  });
  if (corners.length > 0) {
    throw new FormatError('FILE_TRUNCATED', `${file.path}: the file ends inside a facet.`, {
      path: file.path,
    });
  }
}

/** Many binary files begin with `solid` too, so the size decides first, and then whether the start is text. */
export async function readStl(file: InputFile, polygons: Polygons): Promise<void> {
  if (file.size < HEADER_BYTES) return readTextStl(file, polygons);
  const declared = Buffer.from(await file.read(0, HEADER_BYTES)).readUInt32LE(HEADER_BYTES - 4);
  if (file.size !== HEADER_BYTES + declared * TRIANGLE_BYTES) {
    const { bytes } = await peek(file, await textSource(file, {}), 0, 1024);
    if (!bytes.subarray(HEADER_BYTES - 4).includes(0)) return readTextStl(file, polygons);
  }
  return readBinaryStl(file, polygons, declared);
}
