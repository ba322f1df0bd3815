/** How field metadata that differs between the files of one frame becomes one value. */
import type { FileSummary, Warn } from './contract.js';

/** One for each file that has the column, in the frame's order. */
export interface FileMetadata {
  readonly path: string;
  readonly summary: FileSummary;
  readonly value: string | undefined;
}

/** Called only where the values differ or some are absent. Throws if the files cannot be one frame. */
export type MetadataMerger = (
  files: readonly FileMetadata[],
  warn: Warn,
) => string | undefined | Promise<string | undefined>;

/** By metadata key, each loaded on first use. A key with no merger is kept only if all files agree on it. */
export const METADATA_MERGERS = new Map<string, () => Promise<MetadataMerger>>([
  ['crs', async () => (await import('./crs/compare.js')).mergeCrs],
  ['las', async () => (await import('./las/facts.js')).mergeFacts],
  ['las_extra', async () => (await import('./las/extra-bytes.js')).mergeDescriptors],
]);
