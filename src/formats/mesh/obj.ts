import type { InputFile } from '../../storage/index.js';
import type { Polygons } from './polygons.js';

/** Wavefront OBJ. All its objects and groups make one mesh; texture, normals and materials are passed over. */
export function readObj(file: InputFile, polygons: Polygons): Promise<void> {
  return polygons.readLines(file, ([first, ...words]) => {
    const keyword = first.toLowerCase();
    if (keyword === 'v') polygons.addVertex(words);
    if (keyword === 'surf') polygons.fail('a free-form surface cannot be read. Export it as polygons.');
    if (keyword !== 'f') return;
    // Indices count from 1, or back from the latest vertex.
    const indices = words.map((word) => polygons.integer(word.split('/')[0]));
    polygons.addFace(indices.map((index) => (index < 0 ? polygons.vertexCount + index : index - 1)));
  });
}
