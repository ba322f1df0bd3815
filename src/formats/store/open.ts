/** The driver's look at a store: its manifest and its segments' indexes. Only tasks read Parquet's footers. */
import { sep } from 'node:path';
import { crc32 } from 'node:zlib';
import type { MortonGrid } from '../../geometry/morton.js';
import { type FileEntry, isAddress, listFiles, readWholeFile } from '../../storage/index.js';
import type { FileSummary, Slice, Warn } from '../contract.js';
import type { SourceFile } from '../source/file-source.js';
import { GroupIndex } from './group-index.js';
import { type Manifest, readManifest, type Segment, STORE_VERSION, storeDamaged } from './manifest.js';
import { dataName, GROUPS_FILE, manifestAt, segmentAt, STORE } from './names.js';

/** What a task needs to find a row group in a file, and to know that it is the right one. */
export type GroupPart = readonly [index: number, rows: number];

/** A file's `layout`: the checksum of its footer, which Parquet itself does not guard. */
export type FooterChecksum = number | null;

interface OpenFile {
  readonly entry: FileEntry;
  readonly layout: FooterChecksum;
  /** It holds the groups from `start` up to `end`. */
  readonly start: number;
  readonly end: number;
}

export interface OpenCurve {
  readonly grid: MortonGrid;
  readonly groups: GroupIndex;
  readonly files: readonly OpenFile[];
}

export interface OpenStore {
  readonly root: string;
  readonly manifest: Manifest;
  /** The curves of each segment. */
  readonly segments: readonly (readonly OpenCurve[])[];
  /** Those of each segment's first curve, in order. */
  readonly files: readonly SourceFile[];
}

async function openSegment(segment: Segment, find: (name: string) => FileEntry): Promise<OpenCurve[]> {
  const index = find(GROUPS_FILE);
  const records = await readWholeFile(index);
  if (crc32(records) !== segment.indexChecksum)
    throw storeDamaged(index.path, 'this file of the store is damaged');
  let before = 0;
  return segment.curves.map(({ grid, files: stated }, curve) => {
    let count = 0;
    const files = stated.map(({ bytes, rowGroups, footerChecksum: layout = null }, file) => {
      const entry = find(dataName(curve, file));
      if (entry.size === bytes) return { entry, layout, start: count, end: (count += rowGroups) };
      throw storeDamaged(
        entry.path,
        `this file of the store is damaged: it has ${entry.size} bytes, not ${bytes}`,
      );
    });
    const groups = new GroupIndex(records, before, count);
    before += count;
    return { grid, groups, files };
  });
}

/** The slices and the bounds are computed only if asked for, since a range query needs neither. */
function filesOf(
  { schema }: Segment,
  { groups, files }: OpenCurve,
  details: FileSummary['details'],
): SourceFile[] {
  const axes = schema.map(({ name }) => ['x', 'y', 'z'].indexOf(name));
  return files.map(({ entry, layout, start, end }) => {
    const each = <T>(value: (group: number) => T): T[] =>
      Array.from({ length: end - start }, (_, i) => value(start + i));
    let slices: Slice<GroupPart>[] | undefined;
    const summary: FileSummary = {
      schema,
      layout,
      details,
      get slices() {
        return (slices ??= each((group) => ({
          part: [group - start, groups.rows(group)],
          bytes: groups.bytes(group),
          rows: groups.rows(group),
          ranges: axes.map((axis) => (axis < 0 ? undefined : groups.range(group, axis))),
        })));
      },
      get bounds() {
        const min = [0, 1, 2].map((axis) => Math.min(...each((group) => groups.min(group, axis))));
        const max = [0, 1, 2].map((axis) => Math.max(...each((group) => groups.max(group, axis))));
        return [...min, ...max].every(Number.isFinite) ? { min, max } : undefined;
      },
    };
    return { path: entry.path, entry, format: STORE, summary };
  });
}

export async function openStore(entry: FileEntry, warn: Warn): Promise<OpenStore> {
  const { root, revision } = manifestAt(entry.path)!;
  const manifest = await readManifest(entry);
  // Listed after the manifest was seen, so that nothing is absent for having been written meanwhile.
  const listed = new Map((await listFiles(root)).map((file) => [file.path, file]));
  const segments = await Promise.all(
    manifest.segments.map((segment) =>
      openSegment(segment, (name) => {
        const path = [root, segment.name, name].join(isAddress(root) ? '/' : sep);
        if (!listed.has(path)) throw storeDamaged(path, 'this file of the store is missing');
        return listed.get(path)!;
      }),
    ),
  );

  const known = new Set([...manifest.segments.map(({ name }) => name), ...manifest.retired]);
  const paths = [...listed.keys()];
  const stray = paths.map(segmentAt).find((found) => found && !known.has(found.name));
  if (stray && !paths.some((path) => (manifestAt(path)?.revision ?? 0) > revision)) {
    warn(
      `${root}: ${stray.name} is not read, since no manifest lists it. Its write has not ended, or its manifest is missing.`,
    );
  }

  const details = {
    storeVersion: STORE_VERSION,
    revision,
    segments: segments.length,
    curves: segments[0].length,
    rowGroups: segments.reduce((sum, [{ groups }]) => sum + groups.length, 0),
  };
  const files = segments.flatMap(([curve], i) => filesOf(manifest.segments[i], curve, details));
  return { root, manifest, segments, files };
}
