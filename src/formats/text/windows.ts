/** A file's text as a window that slides over it: unzipped, in UTF-8, and never all in memory. */
import { isUtf8 } from 'node:buffer';
import { FormatError, messageOf, UsageError } from '../../errors.js';
import type { InputFile } from '../../storage/index.js';
import type { Warn } from '../contract.js';
import type { ReadOptions } from '../options.js';
import { LF, TAB } from './ascii.js';

/** How to get from a file's bytes to UTF-8. Offsets into a text count those decoded bytes. */
export interface TextSource {
  readonly gzip: boolean;
  /** Absent for UTF-8. */
  readonly encoding?: string;
  /** Where the text begins, after a byte order mark. */
  readonly start: number;
  readonly allowTruncated?: boolean;
}

export interface Window {
  /** `length` bytes, and then a line feed that stops any scan. */
  readonly bytes: Buffer;
  readonly length: number;
  /** The offset of `bytes[0]` in the text. */
  readonly base: number;
  readonly last: boolean;
  /** On the last window: the gzip stream broke off here. */
  readonly cut: boolean;
  /** The reader sets this to the bytes that it is done with. The rest begin the next window. */
  consumed: number;
}

export interface ByteRange {
  readonly start: number;
  readonly end: number;
}

export const RAW_BYTES: TextSource = { gzip: false, start: 0 };
/** What one task reads of a large text. */
export const TEXT_SLICE_BYTES = 8 << 20;
export const PEEK_BYTES = 1 << 14;
const BLOCK_BYTES = 1 << 20;
const LONGEST_RECORD = 256 << 20;

/** Whether a task can begin in the middle of the text. */
export const isSeekable = (source: TextSource): boolean => !source.gzip && !source.encoding;

async function* fileBlocks(
  file: InputFile,
  start: number,
  end: number,
  size: number,
): AsyncIterable<Uint8Array> {
  for (let at = start; at < end; at += size) yield await file.read(at, Math.min(size, end - at));
}

/** Ends with an empty block if the stream was cut off and that is allowed. */
async function* unzipped(file: InputFile, size: number, allowTruncated?: boolean): AsyncIterable<Uint8Array> {
  const [zlib, { pipeline }] = await Promise.all([import('node:zlib'), import('node:stream')]);
  const finishFlush = allowTruncated ? zlib.constants.Z_SYNC_FLUSH : zlib.constants.Z_FINISH;
  const gunzip = zlib.createGunzip({ finishFlush, chunkSize: size >> 2 });
  let total = 0;
  try {
    // A failure reaches the loop through `gunzip`.
    pipeline(fileBlocks(file, 0, file.size, size >> 2), gunzip, () => {});
    for await (const block of gunzip as AsyncIterable<Buffer>) {
      total += block.length;
      yield block;
    }
  } catch (error) {
    const { code } = error as { code?: string };
    if (!code?.startsWith('Z_')) throw error;
    const cut = code === 'Z_BUF_ERROR';
    const cause = cut
      ? 'is cut off. Copy the file again, or pass --allow-truncated or { allowTruncated: true } to read what is there'
      : `is damaged (${messageOf(error)})`;
    throw new FormatError(
      cut ? 'FILE_TRUNCATED' : 'FILE_DAMAGED',
      `${file.path}: the gzip stream ${cause}.`,
      { path: file.path },
    );
  }
  // A whole stream ends with its length.
  if (
    allowTruncated &&
    (file.size < 4 || Buffer.from(await file.read(file.size - 4, 4)).readUInt32LE() !== total >>> 0)
  ) {
    yield new Uint8Array(0);
  }
}

async function* recoded(
  file: InputFile,
  blocks: AsyncIterable<Uint8Array>,
  encoding: string,
): AsyncIterable<Uint8Array> {
  const decoder = new TextDecoder(encoding, { fatal: true });
  const decode = (block?: Uint8Array): string => {
    try {
      return decoder.decode(block, { stream: block !== undefined });
    } catch {
      const message = `${file.path}: the text is not valid ${encoding}. It is cut off, or { encoding } must name another.`;
      throw new FormatError('TEXT_ENCODING', message, { path: file.path });
    }
  };
  for await (const block of blocks) {
    const text = decode(block);
    if (text || block.length === 0) yield Buffer.from(text);
    if (block.length === 0) return;
  }
  decode();
}

/** The text from `start` to `end`, in windows of about `size` bytes, or more while nothing is consumed. */
export async function* windows(
  file: InputFile,
  source: TextSource,
  { start, end }: ByteRange,
  size = BLOCK_BYTES,
): AsyncIterable<Window> {
  const seekable = isSeekable(source);
  let blocks = source.gzip
    ? unzipped(file, size, source.allowTruncated)
    : fileBlocks(file, seekable ? start : 0, seekable ? Math.min(end, file.size) : file.size, size);
  if (source.encoding) blocks = recoded(file, blocks, source.encoding);
  let buffer = Buffer.alloc(1);
  let [length, base, wanted, cut] = [0, start, size, false];
  let position = seekable ? start : 0;
  const view = (last: boolean): Window => {
    buffer[length] = LF;
    return { bytes: buffer.subarray(0, length + 1), length, base, last, cut, consumed: 0 };
  };
  for await (const whole of blocks) {
    cut = whole.length === 0;
    const block = whole.subarray(Math.max(0, start - position), Math.max(0, end - position));
    position += whole.length;
    if (length + block.length >= buffer.length) {
      buffer = Buffer.concat([buffer.subarray(0, length)], Math.ceil(1.5 * (length + block.length)) + 1);
    }
    buffer.set(block, length);
    length += block.length;
    if (position >= end || (seekable && position >= file.size)) break;
    if (length < wanted) continue;
    const window = view(false);
    yield window;
    buffer.copyWithin(0, window.consumed, length);
    length -= window.consumed;
    base += window.consumed;
    wanted = Math.max(size, 2 * length);
    if (length >= LONGEST_RECORD) {
      const message = `${file.path}: what begins at byte ${base} goes on for more than ${LONGEST_RECORD >> 20} MB, which is too long for one row. A quote or a bracket may have been left open.`;
      throw new FormatError('RECORD_TOO_LONG', message, { path: file.path, offset: base });
    }
  }
  yield view(true);
}

/** The window at `start`, of about `size` bytes unless the text ends before. */
export async function peek(
  file: InputFile,
  source: TextSource,
  start: number,
  size: number,
): Promise<Window> {
  const iterator = windows(file, source, { start, end: Infinity }, size)[Symbol.asyncIterator]();
  const first = await iterator.next();
  await iterator.return?.();
  return first.value as Window;
}

function encodingNamed(label: string): string | undefined {
  try {
    const { encoding } = new TextDecoder(label);
    return encoding === 'utf-8' ? undefined : encoding;
  } catch {
    throw new UsageError(
      'BAD_OPTION',
      `The encoding ${label} is unknown. Try utf-8, utf-16le or windows-1252.`,
    );
  }
}

/** UTF-16 shows by its byte order mark or, as a file begins in ASCII, by a zero in every other byte. */
function utf16Of(head: Buffer): string | undefined {
  const start = head.toString('hex', 0, 8);
  if (/^(fffe|((?!00)..00){4})/.test(start)) return 'utf-16le';
  return /^(feff|(00(?!00)..){4})/.test(start) ? 'utf-16be' : undefined;
}

/** Tells gzip and Unicode's encodings from the first bytes. With `warn`, also text that is in none of them. */
export async function textSource(file: InputFile, options: ReadOptions, warn?: Warn): Promise<TextSource> {
  const size = warn ? 16 * PEEK_BYTES : 16;
  let head = await peek(file, RAW_BYTES, 0, size);
  const gzip = head.bytes[0] === 0x1f && head.bytes[1] === 0x8b;
  const source: TextSource = { gzip, start: 0, allowTruncated: options.allowTruncated };
  if (gzip) head = await peek(file, source, 0, Math.max(size, PEEK_BYTES));
  if (head.bytes.toString('hex', 0, 3) === 'efbbbf') return { ...source, start: 3 };
  const encoding = utf16Of(head.bytes) ?? (options.encoding && encodingNamed(options.encoding));
  if (encoding || !warn) return { ...source, encoding };
  const opening = head.bytes.subarray(0, 1024);
  if (opening.filter((byte) => byte < TAB).length > 2 + opening.length / 50) {
    throw new FormatError(
      'NOT_TEXT',
      `${file.path}: the file is not text. If its extension is wrong, name the format with --format or { format }.`,
      { path: file.path },
    );
  }
  let end = head.length;
  while (!head.last && end > 0 && head.bytes[end - 1] >= 0x80) end--;
  if (options.encoding || isUtf8(head.bytes.subarray(0, end))) return source;
  warn(
    `${file.path}: the text is not UTF-8, and is read as Windows-1252. If its letters come out wrong, name its { encoding }.`,
  );
  return { ...source, encoding: 'windows-1252' };
}
