/** Writes LAS and LAZ. Tasks load only what encodes. */
import { UsageError } from '../../errors.js';
import type { FormatWriter } from '../contract.js';
import { type ChunkInfo, encode } from './encode.js';
import type { Settings } from './plan-output.js';

function writerOf(compressed: boolean): FormatWriter<Settings, ChunkInfo> {
  return {
    keepsPartitionKeys: true,
    prepare: async (schema, options, warn) =>
      (await import('./plan-output.js')).planOutput(schema, options, warn, compressed),
    encode,
    assemble: async (...parts) => (await import('./assemble.js')).assemble(...parts),
  };
}

export const lasWriter = writerOf(false);
export const lazWriter = writerOf(true);

/** Programs would take a file named `.copc.laz` for an octree, so plain LAZ must not go by that name. */
export const copcWriter: FormatWriter<Settings, ChunkInfo> = {
  ...lazWriter,
  prepare() {
    throw new UsageError(
      'COPC_OUTPUT',
      'pointframe reads COPC but does not write it. Name the output .laz instead of .copc.laz.',
    );
  },
};
