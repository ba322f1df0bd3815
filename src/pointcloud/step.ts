import type { PlainData } from '../plain-data.js';
import type { Step } from '../rdd/index.js';

/** A step that runs the export `name` of `file`, a module below this folder. */
export function step(file: string, name: string, params: PlainData): Step {
  return { name, fn: { module: `pointcloud/${file}.js`, name, params } };
}
