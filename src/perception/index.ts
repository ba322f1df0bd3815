import type { writeDrive } from './demo/drive.js';
import type { openDrive } from './drives/drive.js';

export { type CountOptions, countPoints, type Totals } from './count-points.js';
export * from './labels/public.js';
export * from './motion/index.js';
export { openPoints } from './points.js';
export { openVolumes, type VolumeOptions } from './volumes.js';
export type { Drive } from './drives/drive.js';
export { listDataSet } from './drives/recognize.js';
export { type Inputs, openInputs } from './inputs.js';
export { readDetections, readTruth, score, type ScoreOptions, type Scores } from './metrics/public.js';
export { shownName } from './report/index.js';
export type { VolumeMapping } from './layouts/mapping.js';

export const readDrive: typeof openDrive = async (...args) =>
  (await import('./drives/drive.js')).openDrive(...args);

export const writeDemoDrive: typeof writeDrive = async (...args) =>
  (await import('./demo/drive.js')).writeDrive(...args);
