/** Writes PCD 0.7, as an unorganised cloud. A list becomes a field of several values. */
import { mkdtemp, open, rm } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { bytesOf, type FlatColumn, Workspace } from '../../columnar/index.js';
import { FormatError } from '../../errors.js';
import type { OutputFile } from '../../storage/index.js';
import type { Chunk, FormatWriter } from '../contract.js';
import { crsOf } from '../crs/crs.js';
import { sizeOf } from '../records/decode.js';
import {
  encodeRecords,
  itemsOf,
  numberRows,
  refuseValue,
  storedBatches,
  type StoredColumns,
  storedColumns,
} from '../records/encode.js';
import { storageWord } from '../records/storage-option.js';
import { assembleFile } from '../text/assemble.js';
import { countPadding, crsComments } from '../text/header.js';
import { TextBuffer } from '../text/text-buffer.js';
import { PCD_STORAGE } from './header.js';
import { compressLzf, lzfBound } from './lzf.js';

interface PcdSettings extends StoredColumns {
  readonly storage: string;
  readonly crs: string | undefined;
}

interface PcdChunk {
  /** The number of values in each field. */
  readonly counts: readonly number[];
  /** If compressed: where each field's bytes end. */
  readonly ends: readonly number[];
}

const unevenLists = (name: string): FormatError =>
  refuseValue('PCD', name, 'an empty list or lists of different lengths', 'Drop the column, or write PLY.');

function valueCount(column: FlatColumn, name: string): number {
  if (column.layout !== 'list') return 1;
  const count = column.offsets[1];
  if (count === 0 || column.offsets.some((offset, row) => offset !== row * count)) throw unevenLists(name);
  return count;
}

function header({ columns, crs, storage }: PcdSettings, counts: readonly number[], rows: number): string {
  const lines = [
    `# .PCD v0.7 - Point Cloud Data file format${countPadding(rows, 2)}`,
    ...crsComments(crs).map((comment) => `# ${comment}`),
    'VERSION 0.7',
    `FIELDS ${columns.map(({ name }) => name).join(' ')}`,
    `SIZE ${columns.map(({ kind }) => sizeOf(kind)).join(' ')}`,
    `TYPE ${columns.map(({ kind }) => kind[0].toUpperCase()).join(' ')}`,
    `COUNT ${counts.join(' ')}`,
    `WIDTH ${rows}`,
    'HEIGHT 1',
    'VIEWPOINT 0 0 0 1 0 0 0',
    `POINTS ${rows}`,
    `DATA ${storage}`,
  ];
  return `${lines.join('\n')}\n`;
}

/** The file wants all of one field before the next, so the tasks' pieces wait in a scratch file. */
async function assembleCompressed(
  chunks: AsyncIterable<Chunk<PcdChunk>>,
  output: OutputFile,
  head: (rows: number) => string,
  stride: number,
): Promise<void> {
  const folder = await mkdtemp(join(tmpdir(), 'pointframe-pcd-'));
  const scratch = await open(join(folder, 'fields'), 'w+');
  try {
    // Removed while open, so that not even a killed process leaves it behind.
    await rm(folder, { recursive: true });
    const pieces: { start: number; end: number }[][] = [];
    let [size, rows] = [0, 0];
    for await (const { bytes, rows: more, info } of chunks) {
      await scratch.writeFile(bytes);
      info.ends.forEach((end, i) =>
        (pieces[i] ??= []).push({ start: size + (info.ends[i - 1] ?? 0), end: size + end }),
      );
      size += bytes.length;
      rows += more;
      if (Math.max(size, rows * stride) >= 2 ** 32) {
        throw new FormatError(
          'VALUE_RANGE',
          `${output.path}: compressed PCD holds at most 4 GB of points. Write it with { storage: 'binary' }.`,
        );
      }
    }
    await output.write(
      Buffer.concat([Buffer.from(head(rows)), bytesOf(Uint32Array.of(size, rows * stride))]),
    );
    for (const { start, end } of pieces.flat()) {
      await output.write((await scratch.read(Buffer.allocUnsafe(end - start), 0, end - start, start)).buffer);
    }
    await output.publish();
  } finally {
    await scratch.close();
  }
}

export const pcdWriter: FormatWriter<PcdSettings, PcdChunk> = {
  prepare: (schema, options, warn) => ({
    storage: storageWord(options, 'PCD', PCD_STORAGE),
    crs: crsOf(schema),
    ...storedColumns(schema, { format: 'PCD', lists: true, longIntegers: true }, warn),
  }),

  async *encode(batches, settings) {
    const workspace = new Workspace();
    const text = new TextBuffer();
    for await (const batch of storedBatches(batches, settings)) {
      const { columns, length: rows } = batch;
      const counts = columns.map((column, i) => valueCount(column, settings.columns[i].name));
      const ends: number[] = [];
      let bytes: Uint8Array;
      workspace.reset();
      if (settings.storage === PCD_STORAGE.binary) {
        bytes = encodeRecords(batch, { littleEndian: true, counted: false }, workspace);
      } else if (settings.storage === PCD_STORAGE.text) {
        const write = numberRows(false)(columns, text);
        for (let row = 0; row < rows; row++) write(row);
        bytes = text.take();
      } else {
        const planes = columns.map((column) => bytesOf(itemsOf(column).values));
        bytes = workspace.take(
          Uint8Array,
          planes.reduce((sum, plane) => sum + lzfBound(plane.length), 0),
        );
        for (const plane of planes) ends.push(compressLzf(plane, bytes, ends.at(-1) ?? 0));
        bytes = bytes.subarray(0, ends.at(-1));
      }
      yield { bytes, rows, info: { counts, ends } };
    }
  },

  async assemble(chunks, output, settings) {
    // The header comes first, and needs the lengths of the lists.
    const iterator = chunks[Symbol.asyncIterator]();
    const first = await iterator.next();
    const counts = first.done ? settings.columns.map(() => 1) : first.value.info.counts;
    async function* checked(): AsyncIterable<Chunk<PcdChunk>> {
      for (let next = first; !next.done; next = await iterator.next()) {
        const uneven = next.value.info.counts.findIndex((count, i) => count !== counts[i]);
        if (uneven >= 0) throw unevenLists(settings.columns[uneven].name);
        yield next.value;
      }
    }
    const head = (rows: number): string => header(settings, counts, rows);
    const stride = settings.columns.reduce((sum, { kind }, i) => sum + counts[i] * sizeOf(kind), 0);
    try {
      if (settings.storage === PCD_STORAGE.compressed)
        await assembleCompressed(checked(), output, head, stride);
      else await assembleFile(checked(), output, { head });
    } finally {
      await iterator.return?.();
    }
  },
};
