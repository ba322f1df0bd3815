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

function batchRows(leaves: readonly Leaf[], { chunks, rows }: RowGroupPart, wanted = BATCH_ROWS): number {
  let bytes = 1;
  for (const { chunk, size } of leaves)
    bytes += Math.max(chunks[chunk].plainBytes, chunks[chunk].slots * size);
  return Math.min(wanted, Math.ceil((BATCH_BYTES * rows) / bytes));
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

/** The readers of a row group's chunks, and what makes each column of a batch from them. */
class RowGroup {
  private readers: readonly LeafReader[] = [];
  private readonly makers: ((length: number) => Column)[] = [];
  private readonly nodes: readonly ColumnNode[];
  private readonly part: RowGroupPart;
  private readonly step: number;
  private readonly reachesEnd: boolean;
  readonly blocks = new Blocks();
  unreadRows: number;

  constructor(
    private readonly file: InputFile,
    request: SliceRequest<ParquetLayout, RowGroupPart>,
  ) {
    this.nodes = request.columns.map((position) => request.layout.columns[position]);
    this.part = request.part;
    this.step = batchRows(this.nodes.flatMap(leavesOf), this.part, request.batchRows);
    const { window, rows } = this.part;
    this.unreadRows = window?.rows ?? rows;
    this.reachesEnd = !window || window.start + window.rows === rows;
  }

  async open(): Promise<void> {
    const { file, part, blocks, nodes, makers } = this;
    const leaves = nodes.flatMap(leavesOf);
    const byChunk: LeafReader[] = [];
    for (const leaf of leaves) byChunk[leaf.chunk] = await openLeaf(file, part, leaf, blocks);
    this.readers = leaves.map((leaf) => byChunk[leaf.chunk]);
    if (part.window) for (const reader of this.readers) await this.skip(reader, part.window.start);
    for (const node of nodes) {
      if (node.kind === 'leaf') {
        const reader = byChunk[node.chunk];
        makers.push(() => reader.column(reader.definitions()));
      } else {
        makers.push((await import('./nested.js')).assembler(node, byChunk, blocks));
      }
    }
  }

  async next(): Promise<Batch> {
    const length = Math.min(this.step, this.unreadRows);
    this.unreadRows -= length;
    if (this.file.remote) await this.advanceTogether(length);
    else for (const reader of this.readers) await this.advance(reader, length);
    return { length, columns: this.makers.map((_, i) => this.column(i, length)) };
  }

  private async skip(reader: LeafReader, rows: number): Promise<void> {
    try {
      await reader.skip(rows, this.step);
    } catch (error) {
      throw this.placed(error, reader.leaf);
    }
  }

  private async advance(reader: LeafReader, length: number): Promise<void> {
    try {
      await reader.advance(length);
      if (this.unreadRows === 0 && this.reachesEnd && !reader.finished)
        throw new Error('the chunk has too many rows');
    } catch (error) {
      throw this.placed(error, reader.leaf);
    }
  }

  /** Every read must have ended before a failure frees the blocks that it writes to. */
  private async advanceTogether(length: number): Promise<void> {
    const results = await Promise.allSettled(this.readers.map((reader) => this.advance(reader, length)));
    for (const result of results) if (result.status === 'rejected') throw result.reason;
  }

  private column(position: number, length: number): Column {
    try {
      return this.makers[position](length);
    } catch (error) {
      throw this.placed(error, leavesOf(this.nodes[position])[0]);
    }
  }

  private placed(error: unknown, { name }: Leaf): Error {
    return placedError(
      error,
      'PARQUET_DAMAGED',
      this.file.path,
      `row group ${this.part.index}, column ${name}`,
    );
  }
}

// Kept short, like every generator that a batch passes through: V8 spends tens of milliseconds on
// optimizing a long one, in each thread, and gains nothing.
export async function* readRowGroup(
  file: InputFile,
  request: SliceRequest<ParquetLayout, RowGroupPart>,
): AsyncGenerator<Batch> {
  const group = new RowGroup(file, request);
  try {
    await group.open();
    while (group.unreadRows > 0) yield group.next();
  } finally {
    group.blocks.release();
  }
}
