import { type Batch, valueReader } from '../../columnar/index.js';
import { FormatError } from '../../errors.js';
import type { InputFile } from '../../storage/index.js';
import { findElements, readElement, type StoredElement } from '../ply/elements.js';
import { readPlyHeader } from '../ply/header.js';
import type { Polygons } from './polygons.js';

/** What would be a warning for points, such as more faces than declared, leaves a solid's shape in doubt. */
function refuse(message: string): never {
  throw new FormatError('BAD_MESH', message.replace(' What is there is read.', ''));
}

async function* batchesOf(
  file: InputFile,
  { schema, layout, slices, name }: StoredElement,
  names: readonly string[],
): AsyncIterable<Batch> {
  const columns = names.map((wanted) => {
    const position = schema.findIndex(
      (field) => field.name.toLowerCase().replace(/_index$/, '_indices') === wanted,
    );
    if (position >= 0 && (schema[position].type.kind === 'list') === (name === 'face')) return position;
    return refuse(`${file.path}: the ${name} element lacks the property ${wanted}.`);
  });
  for (const { part } of slices) yield* readElement(file, { layout, part, columns, warn: refuse });
}

export async function readPlyMesh(file: InputFile, polygons: Polygons): Promise<void> {
  const options = { allowTruncated: true };
  const elements = await findElements({ file, options, warn: refuse }, await readPlyHeader(file, {}));
  const [vertices, faces] = ['vertex', 'face'].map((name) =>
    elements.find((element) => element.name === name),
  );
  if (!vertices || !faces) return;
  for await (const { columns, length } of batchesOf(file, vertices, ['x', 'y', 'z'])) {
    const axes = columns.map(valueReader);
    for (let row = 0; row < length; row++)
      for (const axis of axes) polygons.coordinates.push(Number(axis(row)));
  }
  for await (const { columns, length } of batchesOf(file, faces, ['vertex_indices'])) {
    const corners = valueReader(columns[0]);
    for (let row = 0; row < length; row++) polygons.addFace(corners(row) as number[]);
  }
}
