import { basename } from 'node:path';
import type { Classifier } from '../classify/index.js';

export interface Model {
  readonly name: string;
  readonly classifier: Classifier;
}

/** Each goes by its file's name, or by its path where names clash. */
export function loadModels(paths: readonly string[]): Promise<Model[]> {
  const names = paths.map((path) => basename(path));
  return Promise.all(
    paths.map(async (path, i) => ({
      name: names.indexOf(names[i]) === names.lastIndexOf(names[i]) ? names[i] : path,
      classifier: await (await import('../classify/index.js')).loadClassifier(path),
    })),
  );
}
