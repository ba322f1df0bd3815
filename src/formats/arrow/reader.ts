/** Arrow's IPC files (Feather 2) and streams. Only the wanted columns' buffers are read. */
import {
  type ArrowField,
  type BatchHeader,
  type ColumnSpan,
  columnSpans,
  decodeColumn,
  Dictionaries,
} from '../../columnar/arrow-ipc/index.js';
import { type Column, dataViewOf, splitBatch } from '../../columnar/index.js';
import type { InputFile } from '../../storage/index.js';
import { HeapBlock } from '../../wasm/index.js';
import { decompressor } from '../codecs/index.js';
import type { FormatReader } from '../contract.js';
import { placedError } from '../placed-error.js';
import { type ArrowLayout, type ArrowPart, inspectArrow, readMessage } from './inspect.js';
import { readWindow, type RowWindow } from './row-window.js';

const DAMAGED = 'ARROW_DAMAGED';

/** A compressed buffer begins with its plain size, which is -1 if it was left as it is. */
async function decompressAll(
  stored: Uint8Array[],
  codec: NonNullable<BatchHeader['codec']>,
): Promise<Uint8Array[]> {
  const decompress = await decompressor(codec);
  const [source, target] = [new HeapBlock(), new HeapBlock()];
  try {
    return stored.map((bytes) => {
      if (bytes.length === 0) return bytes;
      const size = Number(dataViewOf(bytes).getBigInt64(0, true));
      if (size === -1 || size === 0) return bytes.subarray(8, size === 0 ? 8 : undefined);
      const staged = source.reserve(bytes.length - 8);
      staged.set(bytes.subarray(8));
      return decompress(staged, size, target).slice();
    });
  } finally {
    source.release();
    target.release();
  }
}

async function readBuffers(file: InputFile, body: number, { buffers }: ColumnSpan): Promise<Uint8Array[]> {
  const stored: Uint8Array[] = [];
  for (const [offset, size] of buffers) stored.push(await file.read(body + offset, size));
  return stored;
}

async function readBatch(
  file: InputFile,
  offset: number,
  fields: readonly ArrowField[],
  positions: readonly number[],
  dictionaries: Dictionaries,
  window?: RowWindow,
): Promise<{ length: number; columns: Column[] }> {
  let place = `the batch at byte ${offset}`;
  try {
    const message = await readMessage(file, offset);
    if (!message || message.kind === 'schema') throw new Error('no batch is there');
    const { length, codec } = message.batch;
    const spans = columnSpans(fields, message.batch);
    const columns: Column[] = [];
    for (const at of positions) {
      place = `the batch at byte ${offset}, column ${fields[at].name}`;
      const span = window ? { ...spans[at], nodes: [[window.rows, spans[at].nodes[0][1]]] } : spans[at];
      const stored = await (window
        ? readWindow(file, message.body, fields[at], span, window)
        : readBuffers(file, message.body, span));
      const buffers = codec ? await decompressAll(stored, codec) : stored;
      columns.push(decodeColumn(fields[at], span, buffers, dictionaries));
    }
    return { length: window?.rows ?? length, columns };
  } catch (error) {
    throw placedError(error, DAMAGED, file.path, place);
  }
}

export const arrowReader: FormatReader<ArrowLayout, ArrowPart> = {
  async inspect(file, options, warn) {
    try {
      return await inspectArrow(file, options, warn);
    } catch (error) {
      throw placedError(error, DAMAGED, file.path, 'the Arrow metadata cannot be read');
    }
  },

  async *read(file, { layout, part, columns }) {
    const dictionaries = new Dictionaries(columns.map((at) => layout.fields[at]));
    const earlier = layout.dictionaries.slice(0, part.dictionaries);
    const replacedAt = new Map(earlier.flatMap(({ id, delta }, at) => (delta ? [] : [[id, at]])));
    for (const [at, { offset, id, delta }] of earlier.entries()) {
      const field = dictionaries.fieldOf(id);
      if (!field || at < (replacedAt.get(id) ?? 0)) continue;
      dictionaries.add(id, (await readBatch(file, offset, [field], [0], dictionaries)).columns[0], delta);
    }
    for (const offset of part.batches)
      yield* splitBatch(await readBatch(file, offset, layout.fields, columns, dictionaries, part.window));
  },
};
