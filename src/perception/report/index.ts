/** Reports, whose code loads only when one is asked for. */
import { UsageError } from '../../errors.js';
import type { ReportOptions } from './contract.js';
import type { reportDetection as detection } from './detection.js';
import type { reportSegmentation as segmentation } from './segmentation.js';

export type { ReportOptions };
export { shownName } from './names.js';

/** A report that cannot be written should fail before the job, not after it. */
export async function checkReport({ report, overwrite }: ReportOptions): Promise<void> {
  if (report === undefined) return;
  if (typeof report !== 'string' || report === '')
    throw new UsageError('BAD_OPTION', 'report is the path of a folder.');
  await (await import('./files.js')).withReportFiles(report, overwrite, () => Promise.resolve());
}

export const reportDetection: typeof detection = async (...args) =>
  (await import('./detection.js')).reportDetection(...args);

export const reportSegmentation: typeof segmentation = async (...args) =>
  (await import('./segmentation.js')).reportSegmentation(...args);
