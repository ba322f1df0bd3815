/** A task's side of writing: batches become chunks of records, compressed or not. */
import { type Batch, sliceBatch } from '../../columnar/index.js';
import { HeapBlock } from '../../wasm/index.js';
import type { Chunk } from '../contract.js';
import { lasKernel } from './kernels.js';
import { ChunkEncoder } from './laz-chunk.js';
import { CHUNK_POINTS } from './layout.js';
import { Packer } from './pack.js';
import type { Settings } from './plan-output.js';
import { POINT_FORMATS } from './point-formats.js';

export interface ChunkInfo {
  /** Of the stored integers. */
  readonly min: readonly number[];
  readonly max: readonly number[];
  /** How many steps of the scale the chunk's offset lies from the planned one. */
  readonly moves: readonly number[];
  /** The points of each return number, from 0. */
  readonly byReturn: readonly number[];
  readonly warnings: readonly string[];
}

const LARGEST_CHUNK_BYTES = 32 << 20;

export async function* encode(
  batches: AsyncIterable<Batch>,
  settings: Settings,
): AsyncGenerator<Chunk<ChunkInfo>> {
  const { recordLength, pointFormat } = settings;
  const packer = new Packer(settings, Math.min(CHUNK_POINTS, Math.floor(LARGEST_CHUNK_BYTES / recordLength)));
  const encoder = settings.compressed ? new ChunkEncoder(settings) : undefined;
  const block = new HeapBlock();

  function finishChunk(): Chunk<ChunkInfo> {
    const { rows } = packer;
    const records = packer.take();
    const summary = block.reserveArray(Int32Array, 24);
    lasKernel().summarize(
      records.byteOffset,
      recordLength,
      rows,
      POINT_FORMATS[pointFormat].extended ? 15 : 7,
      block.address,
    );
    const info = {
      min: [...summary.subarray(0, 3)],
      max: [...summary.subarray(4, 7)],
      moves: [...packer.moves],
      byReturn: [...summary.subarray(8)],
      warnings: [
        ...packer.warnings,
        ...[...packer.substituted].map(
          ([substitute, names]) =>
            `LAS has no nulls: those of ${[...names].join(', ')} are written as ${substitute}.`,
        ),
      ],
    };
    return { bytes: encoder?.encode(records) ?? records, rows, info };
  }

  try {
    for await (const batch of batches) {
      for (let start = 0; start < batch.length;) {
        const end = Math.min(batch.length, start + packer.capacity - packer.rows);
        packer.add(sliceBatch(batch, start, end));
        start = end;
        if (packer.rows === packer.capacity) yield finishChunk();
      }
    }
    if (packer.rows > 0) yield finishChunk();
  } finally {
    for (const owned of [packer, encoder, block]) owned?.release();
  }
}
