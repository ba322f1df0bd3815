/** A node as bytes: for each column where it ends and its CRC-32, and then the columns, so that each can be read alone. */
import { crc32 } from 'node:zlib';
import { type Batch, type Column, type DataType, decodeBatch, encodeBatch } from '../../columnar/index.js';
import { FormatError } from '../../errors.js';
import type { InputFile } from '../../storage/index.js';

export interface NodePlace {
  readonly offset: number;
  readonly bytes: number;
  readonly rows: number;
}

export function encodeNode({ length, columns }: Batch): Uint8Array {
  const parts = columns.map((column) => encodeBatch({ length, columns: [column] }));
  const head = new Uint32Array(2 * parts.length);
  let end = head.byteLength;
  parts.forEach((part, i) => head.set([(end += part.length), crc32(part)], 2 * i));
  return Buffer.concat([new Uint8Array(head.buffer), ...parts]);
}

export function damaged(path: string): FormatError {
  return new FormatError(
    'BAD_LEVELS',
    `${path}: these levels are damaged. Delete the file, and they are built again.`,
    {
      path,
    },
  );
}

/** The columns at `positions`, of a node whose columns have `types`. */
export async function readNode(
  file: Pick<InputFile, 'path' | 'remote' | 'read'>,
  { offset, bytes, rows }: NodePlace,
  types: readonly DataType[],
  positions: readonly number[],
): Promise<Batch> {
  if (positions.length === 0) return { length: rows, columns: [] };
  const whole = file.remote || positions.length === types.length ? await file.read(offset, bytes) : undefined;
  const read = async (start: number, end: number): Promise<Uint8Array> => {
    if (!(start <= end && end <= bytes)) throw damaged(file.path);
    return whole?.subarray(start, end) ?? file.read(offset + start, end - start);
  };
  const head = new Uint32Array(new Uint8Array(await read(0, 8 * types.length)).buffer);
  const columns = positions.map(async (position): Promise<Column> => {
    const part = await read(position === 0 ? head.byteLength : head[2 * position - 2], head[2 * position]);
    if (crc32(part) !== head[2 * position + 1]) throw damaged(file.path);
    return decodeBatch([types[position]], part).columns[0];
  });
  return { length: rows, columns: await Promise.all(columns) };
}
