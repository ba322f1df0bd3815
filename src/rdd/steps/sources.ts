/** The first steps of RDDs. Each reads the one split that is its input. */
import { isUtf8 } from 'node:buffer';
import { pipeline, Readable } from 'node:stream';
import { createGunzip } from 'node:zlib';
import { FormatError, messageOf, PointframeError } from '../../errors.js';
import { type FileEntry, type InputFile, openFile, readWholeFile } from '../../storage/index.js';
import type { Packet, PartitionFunction, TaskContext } from '../contract.js';
import { CHUNK_VALUES, decodeLists } from '../values/index.js';
import { packetsInFile } from './object-file.js';
import type { Chunk, Chunks } from './user-code.js';

const BLOCK_BYTES = 1 << 20;
const NEWLINE = 10;

function source<Split>(
  read: (split: Split, task: TaskContext) => Chunks | Iterable<Chunk>,
): PartitionFunction<null, Split, Chunk> {
  return async function* (_, [splits], task) {
    for await (const split of splits) yield* read(split, task);
  };
}

async function* reading(entry: FileEntry, task: TaskContext, read: (file: InputFile) => Chunks): Chunks {
  task.setInputFile(entry.path);
  const file = await openFile(entry);
  try {
    yield* read(file);
  } finally {
    await file.close();
  }
}

export const parallelize = source(function* (packets: readonly Packet[]) {
  for (const packet of packets) yield decodeLists(packet)[0];
});

/** The numbers `start + i * step`, for i in `from .. to`. */
export type RangeSplit = Readonly<Record<'start' | 'step' | 'from' | 'to', number>>;

export const range = source(function* ({ start, step, from, to }: RangeSplit) {
  for (; from < to; from += CHUNK_VALUES) {
    const chunk = new Array<number>(Math.min(CHUNK_VALUES, to - from));
    for (let i = 0; i < chunk.length; i++) chunk[i] = start + (from + i) * step;
    yield chunk;
  }
});

export const fileNames = source(function* (paths: readonly string[], task) {
  for (const path of paths) {
    task.setInputFile(path);
    yield [path];
  }
});

export const binaryFiles = source(async function* (entries: readonly FileEntry[], task) {
  for (const entry of entries) {
    task.setInputFile(entry.path);
    const { buffer, byteOffset, length } = await readWholeFile(entry);
    yield [[entry.path, Buffer.from(buffer, byteOffset, length)]];
  }
});

export const objectFile = source((entry: FileEntry, task) =>
  reading(entry, task, async function* (file) {
    for await (const packet of packetsInFile(file)) yield decodeLists(packet)[0];
  }),
);

/** The lines that begin in the bytes `start .. end`. A file that is gzipped is one split. */
export interface TextSplit {
  readonly entry: FileEntry;
  readonly start: number;
  readonly end: number;
  readonly gzipped: boolean;
}

async function* blocksOf(file: InputFile, from: number): AsyncGenerator<Buffer> {
  for (let at = from; at < file.size; at += BLOCK_BYTES) {
    const { buffer, byteOffset, length } = await file.read(at, Math.min(BLOCK_BYTES, file.size - at));
    yield Buffer.from(buffer, byteOffset, length);
  }
}

async function* gunzipped(file: InputFile): AsyncGenerator<Buffer> {
  try {
    // The pipeline's error also ends its last stream, and is caught there.
    yield* pipeline(
      Readable.from(blocksOf(file, 0)),
      createGunzip(),
      () => undefined,
    ) as AsyncIterable<Buffer>;
  } catch (error) {
    if (error instanceof PointframeError) throw error;
    throw new FormatError('BAD_GZIP', `${file.path}: it is not whole gzip data: ${messageOf(error)}.`, {
      path: file.path,
    });
  }
}

/** Runs of whole lines, each with its position. The blocks begin a byte before `start`, unless that is 0. */
async function* wholeLines(
  blocks: AsyncIterable<Buffer>,
  start: number,
  end: number,
): AsyncGenerator<[Buffer, number]> {
  let position = Math.max(0, start - 1);
  let lineStart = start === 0 ? 0 : undefined;
  let pieces: Buffer[] = [];
  for await (const block of blocks) {
    const blockStart = position;
    position += block.length;
    const from = lineStart === undefined ? block.indexOf(NEWLINE) + 1 : 0;
    if (lineStart === undefined && from === 0 && position < end) continue;
    lineStart ??= from === 0 ? end : blockStart + from;
    if (lineStart >= end) return;
    const last = end - 1 < position ? block.indexOf(NEWLINE, Math.max(from, end - 1 - blockStart)) : -1;
    const to = Math.max(from, (last >= 0 ? last : block.lastIndexOf(NEWLINE)) + 1);
    if (to > from) {
      yield [Buffer.concat([...pieces, block.subarray(from, to)]), lineStart];
      [pieces, lineStart] = [[], blockStart + to];
    }
    if (lineStart >= end) return;
    pieces.push(block.subarray(to));
  }
  const rest = Buffer.concat(pieces);
  if (rest.length > 0) yield [rest, lineStart!];
}

function linesIn(bytes: Buffer, position: number, path: string): string[] {
  for (let at = 0, valid = isUtf8(bytes); !valid;) {
    const next = bytes.indexOf(NEWLINE, at) + 1 || bytes.length;
    if (!isUtf8(bytes.subarray(at, next))) {
      throw new FormatError(
        'NOT_UTF8',
        `${path}: the line at byte ${position + at} is not UTF-8. Read the file with binaryFiles, and decode it.`,
        { path },
      );
    }
    at = next;
  }
  const text = bytes.toString();
  const lines = (position === 0 ? text.replace(/^\ufeff/, '') : text).split(
    text.includes('\r') ? /\r?\n/ : '\n',
  );
  if (lines.at(-1) === '') lines.pop();
  return lines;
}

export const textFile = source(({ entry, start, end, gzipped }: TextSplit, task) =>
  reading(entry, task, async function* (file) {
    const runs = gzipped
      ? wholeLines(gunzipped(file), 0, Infinity)
      : wholeLines(blocksOf(file, Math.max(0, start - 1)), start, end);
    for await (const [bytes, position] of runs) {
      const lines = linesIn(bytes, position, file.path);
      for (let at = 0; at < lines.length; at += CHUNK_VALUES) yield lines.slice(at, at + CHUNK_VALUES);
    }
  }),
);
