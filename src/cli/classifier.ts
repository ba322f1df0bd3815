/** What `train` and `classify` share. */
import { type Command, InvalidArgumentError, Option } from 'commander';
import type { AdaptiveScores, ClassifyOptions } from '../classify/index.js';
import { UNITS } from '../pointcloud/index.js';
import { commaList } from './job.js';

function voxelSize(text: string): number | [number, number] {
  const sizes = commaList(text).map(Number);
  if (sizes.length <= 2 && sizes.every((size) => size > 0))
    return sizes.length === 1 ? sizes[0] : [sizes[0], sizes[1]];
  throw new InvalidArgumentError('It must be metres above 0: one size, or two with a comma between.');
}

function share(text: string): number {
  if (text.trim() !== '' && Number(text) >= 0 && Number(text) <= 1) return Number(text);
  throw new InvalidArgumentError('It must be a number from 0 to 1.');
}

export function withClassifierOptions(command: Command): Command {
  return command
    .option(
      '--voxel <metres>',
      'adaptive: the size of the voxels along x and y, such as 10 or 10,20',
      voxelSize,
    )
    .option(
      '--threshold <share>',
      'adaptive: a voxel switches under this predicted share of right points',
      share,
    )
    .addOption(new Option('--unit <unit>', 'of x, y and z, for files without a CRS').choices(UNITS))
    .option('--overwrite', 'replace an existing output');
}

export function classifyOptionsOf(
  { voxel, threshold, unit }: ClassifyOptions,
  signal: AbortSignal,
): ClassifyOptions {
  return { voxel, threshold, unit, signal };
}

export const percent = (share: number): string => `${(100 * share).toFixed(1)}%`;

export function adaptiveText(scores: AdaptiveScores | undefined): string[] {
  if (!scores) return [];
  const { switched, optimal, averaged, adaptive, bestPossible } = scores;
  return [
    `${percent(switched)} of the scored points switched. Accuracy: optimal ${optimal.toFixed(4)}, averaged ${averaged.toFixed(4)}, ` +
      `adaptive ${adaptive.toFixed(4)}, and with the best choice of voxels ${bestPossible.toFixed(4)}.`,
  ];
}
