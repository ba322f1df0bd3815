/** A manifest says which segments make up one revision of a store. It is never changed or removed. */
import { crc32 } from 'node:zlib';
import type { Schema } from '../../columnar/index.js';
import { FormatError } from '../../errors.js';
import type { MortonGrid } from '../../geometry/morton.js';
import { type FileEntry, readWholeFile } from '../../storage/index.js';

const FORMAT = 'pointframe-store';
export const STORE_VERSION = 1;

/** All of a segment's points, sorted by their codes on one grid. */
export interface Curve {
  readonly grid: MortonGrid;
  readonly files: readonly {
    readonly bytes: number;
    readonly rowGroups: number;
    readonly footerChecksum?: number;
  }[];
}

/** What one write added: a folder that never changes. */
export interface Segment {
  readonly name: string;
  readonly rows: number;
  readonly schema: Schema;
  readonly curves: readonly Curve[];
  readonly indexChecksum: number;
  /** How it was written, which later writes follow. */
  readonly compression?: 'snappy' | 'zstd' | 'gzip' | 'none';
  readonly rowGroupRows?: number;
}

export interface Manifest {
  readonly segments: readonly Segment[];
  /** The names of the segments that only earlier revisions have. */
  readonly retired: readonly string[];
}

export const storeDamaged = (path: string, cause: string): FormatError =>
  new FormatError('STORE_DAMAGED', `${path}: ${cause}. Restore it from a copy, or index the points again.`, {
    path,
  });

const checksumOf = (content: unknown): number => crc32(JSON.stringify(content ?? null));

export function encodeManifest(content: Manifest): Uint8Array {
  const whole = { format: FORMAT, version: STORE_VERSION, checksum: checksumOf(content), content };
  return Buffer.from(`${JSON.stringify(whole)}\n`);
}

function parsed(bytes: Uint8Array): Record<string, unknown> {
  try {
    return { ...(JSON.parse(Buffer.from(bytes).toString()) as object) };
  } catch {
    return {};
  }
}

export async function readManifest(entry: FileEntry): Promise<Manifest> {
  const { path } = entry;
  const { format, version, checksum, content } = parsed(await readWholeFile(entry));
  if (format === FORMAT && typeof version === 'number' && version > STORE_VERSION) {
    throw new FormatError(
      'STORE_VERSION',
      `${path}: the store has version ${version}, and this pointframe reads up to version ${STORE_VERSION}. Upgrade pointframe.`,
      { path, version },
    );
  }
  if (format === FORMAT && version === STORE_VERSION && checksum === checksumOf(content))
    return content as Manifest;
  throw storeDamaged(path, "the store's manifest is damaged");
}
