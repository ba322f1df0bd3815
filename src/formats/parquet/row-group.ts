/** A task's side of Parquet: a row group as batches, whose columns are views of the thread's heap. */
import { type Batch, BATCH_ROWS, type Column } from '../../columnar/index.js';
import type { InputFile } from '../../storage/index.js';
import { decompressor } from '../codecs/index.js';
import type { SliceRequest } from '../contract.js';
import { placedError } from '../placed-error.js';
import { Blocks } from './blocks.js';
import type { ColumnNode, Leaf, ParquetLayout, RowGroupPart } from './layout.js';
import { LeafReader } from './leaf-reader.js';
import { PageReader } from './pages.js';

/** Batches of wide or long rows have fewer of them. */
const BATCH_BYTES = 16 << 20;

function leavesOf(node: ColumnNode): Leaf[] {
  if (node.kind === 'leaf') return [node];
  return node.kind === 'list' ? leavesOf(node.item) : node.children.flatMap(leavesOf);
}

function batchRows(leaves: readonly Leaf[], { chunks, rows }: RowGroupPart): number {
  let bytes = 1;
  for (const { chunk, size } of leaves)
    bytes += Math.max(chunks[chunk].plainBytes, chunks[chunk].slots * size);
  return Math.min(BATCH_ROWS, Math.ceil((BATCH_BYTES * rows) / bytes));
}

async function openLeaf(
  file: InputFile,
  part: RowGroupPart,
  leaf: Leaf,
  blocks: Blocks,
): Promise<LeafReader> {
  const place = part.chunks[leaf.chunk];
  const pages = new PageReader(file, place, await decompressor(place.codec), blocks);
  const { conversion } = leaf;
  const convert =
    conversion && conversion.kind !== 'narrow'
      ? (await import('./conversions.js')).converter(leaf, conversion)
      : undefined;
  return new LeafReader(leaf, pages, place.slots, convert, blocks);
}

const placed = (error: unknown, path: string, rowGroup: number, column: string): Error =>
  placedError(error, 'PARQUET_DAMAGED', path, `row group ${rowGroup}, column ${column}`);

export async function* readRowGroup(
  file: InputFile,
  { layout, part, columns }: SliceRequest<ParquetLayout, RowGroupPart>,
): AsyncGenerator<Batch> {
  const nodes = columns.map((position) => layout.columns[position]);
  const leaves = nodes.flatMap(leavesOf);
  const blocks = new Blocks();
  try {
    const byChunk: LeafReader[] = [];
    for (const leaf of leaves) byChunk[leaf.chunk] = await openLeaf(file, part, leaf, blocks);
    const readers = leaves.map((leaf) => byChunk[leaf.chunk]);
    const makers: ((length: number) => Column)[] = [];
    for (const node of nodes) {
      if (node.kind === 'leaf') {
        const reader = byChunk[node.chunk];
        makers.push(() => reader.column(reader.definitions()));
      } else {
        makers.push((await import('./nested.js')).assembler(node, byChunk, blocks));
      }
    }

    const step = batchRows(leaves, part);
    for (let done = 0; done < part.rows; done += step) {
      const length = Math.min(step, part.rows - done);
      const advance = async (reader: LeafReader): Promise<void> => {
        try {
          await reader.advance(length);
          if (done + length === part.rows && !reader.finished) throw new Error('the chunk has too many rows');
        } catch (error) {
          throw placed(error, file.path, part.index, reader.leaf.name);
        }
      };
      if (file.remote) {
        // Every read must have ended before a failure frees the blocks that it writes to.
        const results = await Promise.allSettled(readers.map(advance));
        for (const result of results) if (result.status === 'rejected') throw result.reason;
      } else {
        for (const reader of readers) await advance(reader);
      }
      const made = makers.map((make, i) => {
        try {
          return make(length);
        } catch (error) {
          throw placed(error, file.path, part.index, leavesOf(nodes[i])[0].name);
        }
      });
      yield { length, columns: made };
    }
  } finally {
    blocks.release();
  }
}
