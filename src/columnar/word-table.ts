/**
 * Keys of `width` 32-bit words, numbered in order of first appearance.
 *
 * While the keys fill much of a small box (class codes, grid cells, serial numbers) a key's place in the
 * box is its slot, which needs no hash and no comparison and keeps near keys near. Otherwise the slots
 * are an open-addressed hash table. Which is in use changes no number.
 */
import { type Arena, MOST_HEAP_BYTES } from './arena.js';
import { finishHash, mixWord } from './hash.js';
import { kernelsFor, staged } from './kernels.js';

/** A box may have this many cells for each key, and `FREE_CELLS` however few they are. */
const CELLS_PER_KEY = 4;
const FREE_CELLS = 1 << 14;
const SEED = 0x3c6ef372;

export class WordTable {
  size = 0;
  /** The keys, by number. */
  words: Int32Array;
  /** 0, or a key's number plus one. In a hash table, the bits above the mask are those of the key's hash. */
  private slots: Int32Array;
  /** The least value and the extent of each word. Null once the slots are a hash table. */
  private box: Int32Array | null;

  constructor(
    readonly width: number,
    private readonly arena: Arena,
  ) {
    this.words = arena.zeros(0);
    this.slots = arena.zeros(0);
    this.box = new Int32Array(2 * width);
  }

  get byteLength(): number {
    return this.words.byteLength + this.slots.byteLength;
  }

  /** Forgets the keys and keeps the arrays. */
  clear(): void {
    if (this.size > 0) this.slots.fill(0);
    this.size = 0;
  }

  /** Sets `ids[i]` to the number of the i-th key of `rows`. A new key gets the next one if `add` is set, else −1. */
  resolve(rows: Int32Array, add: boolean, ids: Int32Array): void {
    if (add) this.words = this.arena.grown(this.words, this.size * this.width + rows.length);
    for (let done; (done = this.resolveWhileRoom(rows, add, ids)) < ids.length; this.rebuild(rows)) {
      rows = rows.subarray(done * this.width);
      ids = ids.subarray(done);
    }
  }

  /** Returns how many rows it resolved. */
  private resolveWhileRoom(rows: Int32Array, add: boolean, ids: Int32Array): number {
    const { box, slots, words, width } = this;
    const kernels = rows.byteLength <= MOST_HEAP_BYTES && kernelsFor(slots, words, ids);
    if (!kernels) return box ? this.resolveInBox(box, rows, add, ids) : this.resolveHashed(rows, add, ids);
    const loop = box ? kernels.resolveInBox : kernels.resolveHashed;
    const shape = box ? staged(box, 1) : slots.length - 1;
    const done = loop(
      staged(rows),
      width,
      ids.length,
      Number(add),
      ids.byteOffset,
      slots.byteOffset,
      shape,
      words.byteOffset,
      this.size,
    );
    this.size = kernels.keyCount();
    return done;
  }

  private resolveInBox(box: Int32Array, rows: Int32Array, add: boolean, ids: Int32Array): number {
    const { slots, words, width } = this;
    rows: for (let row = 0, at = 0; row < ids.length; row++, at += width) {
      let cell = 0;
      for (let w = 0; w < width; w++) {
        const offset = (rows[at + w] - box[2 * w]) | 0;
        const extent = box[2 * w + 1];
        if (offset < 0 || offset >= extent) {
          if (add) return row;
          ids[row] = -1;
          continue rows;
        }
        cell = (Math.imul(cell, extent) + offset) | 0;
      }
      let slot = slots[cell];
      if (slot === 0 && add) {
        for (let w = 0, to = this.size * width; w < width; w++) words[to + w] = rows[at + w];
        slot = slots[cell] = ++this.size;
      }
      ids[row] = slot - 1;
    }
    return ids.length;
  }

  private resolveHashed(rows: Int32Array, add: boolean, ids: Int32Array): number {
    const { slots, words, width } = this;
    const mask = slots.length - 1;
    const limit = slots.length >> 1;
    for (let row = 0, at = 0; row < ids.length; row++, at += width) {
      const hash = hashKey(rows, at, width);
      let place = hash & mask;
      let id = -1;
      for (let slot; (slot = slots[place]) !== 0; place = (place + 1) & mask) {
        if (((slot ^ hash) & ~mask) !== 0) continue;
        const candidate = (slot & mask) - 1;
        let difference = 0;
        for (let w = 0, from = candidate * width; w < width; w++)
          difference |= words[from + w] ^ rows[at + w];
        if (difference !== 0) continue;
        id = candidate;
        break;
      }
      if (id < 0 && add) {
        if (this.size === limit) return row;
        id = this.size++;
        slots[place] = (hash & ~mask) | (id + 1);
        for (let w = 0, to = id * width; w < width; w++) words[to + w] = rows[at + w];
      }
      ids[row] = id;
    }
    return ids.length;
  }

  /** Lays the slots out anew, with room for at least the first of the `coming` keys. */
  private rebuild(coming: Int32Array): void {
    const { arena, size, width } = this;
    const keys = this.words.subarray(0, size * width);
    const expected = size + coming.length / width;
    const fitted =
      this.box && fitBox([keys, coming], width, Math.max(FREE_CELLS, CELLS_PER_KEY * expected), this.box);
    this.box = fitted?.box ?? null;
    // A table that fits in the cache is kept sparse: it probes less, and is rebuilt less often.
    const slots = size < 1 << 16 ? Math.max(8 * size, Math.min(4 * expected, 1 << 17), 16) : 2 * size + 1;
    arena.free(this.slots);
    this.slots = arena.zeros(fitted?.cells ?? 2 ** Math.ceil(Math.log2(slots)));
    if (!this.box) return this.placeAll();
    const ids = arena.take(Int32Array, size);
    this.size = 0;
    this.resolveWhileRoom(keys, true, ids);
    arena.free(ids);
  }

  private placeAll(): void {
    const { size, slots, words, width } = this;
    const mask = slots.length - 1;
    const kernels = kernelsFor(slots, words);
    if (kernels) return void kernels.placeAll(words.byteOffset, width, size, slots.byteOffset, mask);
    for (let id = 0; id < size; id++) {
      const hash = hashKey(words, id * width, width);
      let place = hash & mask;
      while (slots[place] !== 0) place = (place + 1) & mask;
      slots[place] = (hash & ~mask) | (id + 1);
    }
  }
}

function hashKey(rows: Int32Array, at: number, width: number): number {
  let hash = SEED;
  for (let w = 0; w < width; w++) hash = mixWord(hash, rows[at + w]);
  return finishHash(hash);
}

function spanOf(parts: readonly Int32Array[], word: number, width: number): [least: number, extent: number] {
  let least = 0x7fffffff;
  let most = -0x80000000;
  for (const rows of parts) {
    for (let at = word; at < rows.length; at += width) {
      if (rows[at] < least) least = rows[at];
      if (rows[at] > most) most = rows[at];
    }
  }
  return [least, most - least + 1];
}

/**
 * A box of at most `limit` cells around the keys, if there is one. A side that outgrew the `previous` box
 * is doubled, so that keys which creep outwards cause few rebuilds.
 */
function fitBox(
  parts: readonly Int32Array[],
  width: number,
  limit: number,
  previous: Int32Array,
): { box: Int32Array; cells: number } | undefined {
  const box = new Int32Array(2 * width);
  let cells = 1;
  for (let w = 0; w < width; w++) {
    let [least, extent] = spanOf(parts, w, width);
    if (previous[2 * w + 1] > 0) {
      const fits = least >= previous[2 * w] && least + extent <= previous[2 * w] + previous[2 * w + 1];
      [least, extent] = fits ? [previous[2 * w], previous[2 * w + 1]] : [least - (extent >>> 1), 2 * extent];
    }
    cells *= extent;
    if (cells > limit) return undefined;
    box[2 * w] = least;
    box[2 * w + 1] = extent;
  }
  return { box, cells };
}
