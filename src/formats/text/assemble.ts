/** The driver's side of writing a file that is a header, the tasks' chunks and an ending. */
import type { Schema } from '../../columnar/index.js';
import type { OutputFile } from '../../storage/index.js';
import type { Chunk, Warn } from '../contract.js';
import { crsOf } from '../crs/crs.js';

/** As many as Node has threads for zlib. */
const ZIPPED_AT_ONCE = 4;

export interface Framing {
  /** What comes before the rows. It is asked for twice, and has the same length whatever `rows` is. */
  readonly head: (rows: number) => string;
  readonly tail?: string;
  /** Each row begins with a separator of this many bytes, which the first row goes without. */
  readonly separatorBytes?: number;
}

/** A path that ends in `.gz` is gzipped, a chunk to a member, so that several are compressed at once. */
export async function assembleFile(
  chunks: AsyncIterable<Chunk<unknown>>,
  output: OutputFile,
  { head, tail = '', separatorBytes = 0 }: Framing,
): Promise<void> {
  const zlib = /\.gz$/i.test(output.path) ? await import('node:zlib') : undefined;
  const headBytes = (text: string): Buffer => zlib?.gzipSync(text, { level: 0 }) ?? Buffer.from(text);
  const zipping: Promise<Uint8Array | Error>[] = [];

  async function drain(keep: number): Promise<void> {
    while (zipping.length > keep) {
      const zipped = await zipping.shift()!;
      if (zipped instanceof Error) throw zipped;
      await output.write(zipped);
    }
  }

  function write(bytes: Uint8Array): Promise<void> {
    if (!zlib) return output.write(bytes);
    const copy = Buffer.from(bytes);
    zipping.push(new Promise((resolve) => zlib.gzip(copy, (error, zipped) => resolve(error ?? zipped))));
    return drain(ZIPPED_AT_ONCE - 1);
  }

  const first = head(0);
  await output.write(headBytes(first));
  let rows = 0;
  for await (const chunk of chunks) {
    await write(rows === 0 ? chunk.bytes.subarray(separatorBytes) : chunk.bytes);
    rows += chunk.rows;
  }
  if (tail) await write(Buffer.from(tail));
  await drain(0);
  const last = head(rows);
  await output.publish(last === first ? undefined : headBytes(last));
}

export function warnOfLostCrs(schema: Schema, format: string, warn: Warn): void {
  if (crsOf(schema))
    warn(`${format} has no room for a CRS, so it is not written. The coordinates are unchanged.`);
}
