import { FormatError } from '../../errors.js';
import type { Inspection } from './counts.js';

/** As Spark names the columns of a file that names none. */
export const positionalName = (position: number): string => `_c${position}`;

/** Names for `width` columns that their file leaves unnamed: the user's, or else `usual` and then positions. */
export function namesFor(
  { file: { path }, options: { columns } }: Inspection,
  width: number,
  usual: readonly string[],
): string[] {
  if (!columns) return Array.from({ length: width }, (_, i) => usual[i] ?? positionalName(i));
  if (columns.length === width) return [...columns];
  throw new FormatError(
    'COLUMN_COUNT',
    `${path}: the file has ${width} columns, but ${columns.length} names are given: ${columns.join(', ')}.`,
    { path, width },
  );
}

export const XYZ = ['x', 'y', 'z'];
export const COLOUR = ['red', 'green', 'blue'];
