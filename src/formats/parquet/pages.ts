/** The pages of a column chunk, read one at a time so that they stay in the processor's cache. */
import { crc32 } from 'node:zlib';
import type { InputFile } from '../../storage/index.js';
import type { Decompress } from '../codecs/index.js';
import { type Block, type Blocks, heap } from './blocks.js';
import type { ChunkPlace } from './layout.js';
import { type PageHeader, readPageHeader } from './page-header.js';

/** Enough for a page header, unless it carries long statistics. */
const HEADER_BYTES = 256;
const USUAL_PAGE_BYTES = 96 << 10;
const MOST_AHEAD_BYTES = 4 << 20;
const LEAST_READ_BYTES = { local: 8 << 10, remote: 4 << 20 };

export interface Page {
  readonly header: PageHeader;
  /** A version 2 page's levels, which are never compressed. */
  readonly levels: number;
  /** The decompressed rest. Both last until the next page is read. */
  readonly body: Uint8Array;
}

export function checkPage(stored: Uint8Array, crc: number): void {
  if ((crc32(stored) | 0) !== crc) throw new Error('a page does not match its checksum');
}

export class PageReader {
  private window: Block;
  private decompressed: Block;
  /** The addresses of what has been read and not yet used. */
  at = 0;
  end = 0;
  /** The part of the chunk that has not been read. */
  private offset: number;
  private unread: number;

  constructor(
    private readonly file: InputFile,
    readonly place: ChunkPlace,
    private readonly decompress: Decompress,
    private readonly blocks: Blocks,
  ) {
    this.window = blocks.add();
    this.decompressed = blocks.add();
    this.offset = place.offset;
    this.unread = place.storedBytes;
  }

  /** Reads until `bytes` are at hand, or the chunk ends, and on into the next header. */
  private fill(bytes: number): Promise<void> {
    const kept = this.end - this.at;
    const isShort = this.place.storedBytes <= USUAL_PAGE_BYTES;
    const least = isShort ? this.unread : LEAST_READ_BYTES[this.file.remote ? 'remote' : 'local'];
    const count = Math.min(this.unread, Math.max(least, bytes - kept + HEADER_BYTES));
    const start = this.window.room(kept + count);
    heap.copyWithin(start, this.at, this.end);
    this.at = start;
    this.end = start + kept + count;
    this.offset += count;
    this.unread -= count;
    return this.file.readInto(heap.subarray(start + kept, this.end), this.offset - count);
  }

  /** Reads about as much as holds this share of the values that are left, and one more usual page. */
  readAhead(share: number): Promise<void> | undefined {
    const kept = this.end - this.at;
    const bytes = Math.ceil(share * (kept + this.unread)) + USUAL_PAGE_BYTES;
    return kept < bytes && this.unread > 0 ? this.fill(Math.min(bytes, kept + MOST_AHEAD_BYTES)) : undefined;
  }

  /** The next page's header, which stays unused. */
  async peek(): Promise<PageHeader> {
    let header: PageHeader | undefined;
    while (!(header = readPageHeader(this.at, this.end))) {
      if (this.unread === 0) throw new Error('the pages end before all values are read');
      await this.fill(4 * (this.end - this.at));
    }
    return header;
  }

  private enter({ end, storedBytes }: PageHeader): void {
    this.at = end;
    const left = this.end - this.at + this.unread;
    if (storedBytes > left) {
      throw new Error(`a page claims ${storedBytes} bytes where ${left} are left`);
    }
  }

  /** Moves past the page that `peek` saw, without reading it. */
  pass(header: PageHeader): void {
    this.enter(header);
    const kept = Math.min(header.storedBytes, this.end - this.at);
    this.at += kept;
    this.offset += header.storedBytes - kept;
    this.unread -= header.storedBytes - kept;
  }

  async next(): Promise<Page> {
    const header = readPageHeader(this.at, this.end) ?? (await this.peek());
    this.enter(header);
    const { storedBytes, plainBytes } = header;
    if (storedBytes > this.end - this.at) await this.fill(storedBytes);
    const levels = this.at;
    this.at += storedBytes;
    if (header.crc !== undefined) checkPage(heap.subarray(levels, this.at), header.crc);
    const levelBytes = header.repetitionBytes + header.definitionBytes;
    if (levelBytes > storedBytes) throw new Error('the levels of a page pass its end');
    const stored = heap.subarray(levels + levelBytes, this.at);
    const asStored = !header.compressed || (stored.length === 0 && plainBytes === levelBytes);
    const body = asStored ? stored : this.decompress(stored, plainBytes - levelBytes, this.decompressed);
    return { header, levels, body };
  }

  /** Makes the last page outlast those after it, with no copy. */
  keep({ body }: Page): void {
    if (body.byteOffset === this.decompressed.address) this.decompressed = this.blocks.add();
    else this.window = this.blocks.add();
  }
}
