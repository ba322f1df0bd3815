/** Reads the vertices of a PLY file as points. */
import type { FormatReader } from '../contract.js';
import { withCrs } from '../crs/crs.js';
import { type ElementLayout, type ElementPart, findElements, readElement } from './elements.js';
import { readPlyHeader } from './header.js';

export const plyReader: FormatReader<ElementLayout, ElementPart> = {
  async inspect(file, options, warn) {
    const header = await readPlyHeader(file, options);
    const elements = await findElements({ file, options, warn }, header);
    const { schema, layout, slices } = elements.find(({ name }) => name === 'vertex')!;
    const counts = header.elements.map(({ name, count }) => `${count} ${name}`).join(', ');
    return {
      schema: withCrs(schema, header.crs),
      layout,
      slices,
      details: { storage: header.format, elements: counts },
    };
  },
  read: readElement,
};
