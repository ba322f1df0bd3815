import type { writeDrive } from './demo/drive.js';

export { type CountOptions, countPoints, type Totals } from './count-points.js';
export { openPoints } from './points.js';
export { openVolumes } from './volumes.js';

export const writeDemoDrive: typeof writeDrive = async (...args) =>
  (await import('./demo/drive.js')).writeDrive(...args);
