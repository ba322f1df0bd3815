import { FormatError } from '../../errors.js';
import type { InputFile } from '../../storage/index.js';
import type { Polygons } from './polygons.js';

/** In ModelNet's files the counts follow the keyword with no space between. */
const KEYWORD = /^(?:ST)?C?N?OFF/i;

function checkCounts({ path }: InputFile, polygons: Polygons, vertices: number, faces: number): void {
  if (polygons.vertexCount === vertices && polygons.count === faces) return;
  throw new FormatError(
    'FILE_TRUNCATED',
    `${path}: the header declares ${vertices} vertices and ${faces} faces but the file holds ${polygons.vertexCount} and ${polygons.count}.`,
    { path },
  );
}

/** Big-endian words: three counts, the vertices, and faces that each end in a counted colour. */
async function readBinaryOff(file: InputFile, polygons: Polygons, start: number): Promise<void> {
  const bytes = Buffer.from(await file.read(start, Math.max(12, file.size - start)));
  const [vertices, faces] = [bytes.readUInt32BE(0), bytes.readUInt32BE(4)];
  let at = 12;
  for (; polygons.vertexCount < vertices && at + 12 <= bytes.length; at += 12) {
    polygons.coordinates.push(bytes.readFloatBE(at), bytes.readFloatBE(at + 4), bytes.readFloatBE(at + 8));
  }
  while (polygons.vertexCount === vertices && polygons.count < faces && at + 4 <= bytes.length) {
    const length = bytes.readUInt32BE(at);
    const colour = at + 4 * (length + 1);
    if (colour + 4 > bytes.length) break;
    polygons.addFace(Array.from({ length }, (_, i) => bytes.readInt32BE(at + 4 * (i + 1))));
    at = colour + 4 * (bytes.readUInt32BE(colour) + 1);
  }
  checkCounts(file, polygons, vertices, faces);
}

/** Geomview's OFF. Colours, normals and texture after a vertex or a face are passed over. */
export async function readOff(file: InputFile, polygons: Polygons): Promise<void> {
  const opening = Buffer.from(await file.read(0, Math.min(file.size, 64))).toString('latin1');
  const binary = /^OFF +BINARY *\r?\n/i.exec(opening);
  if (binary) return readBinaryOff(file, polygons, binary[0].length);
  let vertices: number | undefined;
  let faces = 0;
  await polygons.readLines(file, (words) => {
    if (vertices === undefined) {
      const counts = [words[0].replace(KEYWORD, ''), ...words.slice(1)].filter(Boolean);
      if (counts.length > 0) [vertices, faces] = [polygons.integer(counts[0]), polygons.integer(counts[1])];
    } else if (polygons.vertexCount < vertices) {
      polygons.addVertex(words);
    } else if (polygons.count < faces) {
      const length = polygons.integer(words[0]);
      if (length >= words.length) polygons.fail(`the face has ${words.length - 1} of its ${length} corners.`);
      polygons.addFace(words.slice(1, length + 1).map((word) => polygons.integer(word)));
    } else {
      polygons.fail(`the file goes on after the ${vertices} vertices and ${faces} faces that it declares.`);
    }
  });
  checkCounts(file, polygons, vertices ?? 0, faces);
}
