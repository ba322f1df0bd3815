/** The entry file for floors that keep models in files of their own. */
export { columnNamed, featureColumn } from './arguments.js';
export type { ModelData, ModelKind } from './contract.js';
export { checkModel, need, readModelFile, writeModelFile } from './model-file.js';
export { Model } from './model.js';
