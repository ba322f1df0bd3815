/**
 * Keys of `width` 32-bit words, numbered in order of first appearance.
 *
 * While the keys fill much of a small box (class codes, grid cells, serial numbers) a key's place in the
 * box is its slot, which needs no hash and no comparison and keeps near keys near. Otherwise the slots
 * are an open-addressed hash table. Which is in use changes no number.
 */
import { grown } from './builder.js';
import { finishHash, mixWord } from './hash.js';

/** A box may have this many cells for each key, and `FREE_CELLS` however few they are. */
const CELLS_PER_KEY = 4;
const FREE_CELLS = 1 << 14;
const SEED = 0x3c6ef372;

export class WordTable {
  size = 0;
  /** The keys, by number. */
  words = new Int32Array(0);
  /** 0, or a key's number plus one. In a hash table, the bits above the mask are those of the key's hash. */
  private slots = new Int32Array(0);
  /** The least value and the extent of each word. Null once the slots are a hash table. */
  private box: Int32Array | null;

  constructor(readonly width: number) {
    this.box = new Int32Array(2 * width);
  }

  get byteLength(): number {
    return this.words.byteLength + this.slots.byteLength;
  }

  /** Forgets the keys and keeps the arrays. */
  clear(): void {
    this.size = 0;
    this.slots.fill(0);
  }

  /** Sets `ids[i]` to the number of the i-th key of `rows`. A new key gets the next one if `add` is set, else −1. */
  resolve(rows: Int32Array, length: number, add: boolean, ids: Int32Array): void {
    if (add) this.words = grown(this.words, (this.size + length) * this.width);
    for (let row = 0; row < length;) {
      if (!this.box) row = this.resolveHashed(rows, row, length, add, ids);
      else if (this.width === 1) row = this.resolveOnLine(this.box, rows, row, length, add, ids);
      else row = this.resolveInBox(this.box, rows, row, length, add, ids);
      if (row < length) this.rebuild(rows.subarray(row * this.width, length * this.width));
    }
  }

  // Each of the three loops returns the row at which it ran out of room, or `end`.

  private resolveOnLine(
    box: Int32Array,
    rows: Int32Array,
    start: number,
    end: number,
    add: boolean,
    ids: Int32Array,
  ): number {
    const { slots, words } = this;
    const least = box[0];
    const extent = box[1];
    for (let row = start; row < end; row++) {
      const cell = (rows[row] - least) | 0;
      if (cell < 0 || cell >= extent) {
        if (add) return row;
        ids[row] = -1;
        continue;
      }
      let slot = slots[cell];
      if (slot === 0 && add) {
        words[this.size] = rows[row];
        slot = slots[cell] = ++this.size;
      }
      ids[row] = slot - 1;
    }
    return end;
  }

  private resolveInBox(
    box: Int32Array,
    rows: Int32Array,
    start: number,
    end: number,
    add: boolean,
    ids: Int32Array,
  ): number {
    const { slots, words, width } = this;
    rows: for (let row = start, at = start * width; row < end; row++, at += width) {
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
    return end;
  }

  private resolveHashed(rows: Int32Array, start: number, end: number, add: boolean, ids: Int32Array): number {
    const { slots, words, width } = this;
    const mask = slots.length - 1;
    const limit = slots.length >> 1;
    hashKeys(rows, width, start, end, ids);
    for (let row = start, at = start * width; row < end; row++, at += width) {
      const hash = ids[row];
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
    return end;
  }

  /** Lays the slots out anew, with room for at least the first of the `coming` keys. */
  private rebuild(coming: Int32Array): void {
    const { size, width } = this;
    const keys = this.words.subarray(0, size * width);
    const expected = size + coming.length / width;
    const fitted = fitBox([keys, coming], width, Math.max(FREE_CELLS, CELLS_PER_KEY * expected), this.box);
    this.box = fitted?.box ?? null;
    // A table that fits in the cache is kept sparse: it probes less, and is rebuilt less often.
    const slots = size < 1 << 16 ? Math.max(8 * size, Math.min(2 * expected, 1 << 17), 16) : 2 * size + 1;
    this.slots = new Int32Array(fitted?.cells ?? 2 ** Math.ceil(Math.log2(slots)));
    const ids = new Int32Array(size);
    if (this.box) {
      this.size = 0;
      this.resolveInBox(this.box, keys, 0, size, true, ids);
    } else {
      hashKeys(keys, width, 0, size, ids);
      placeAll(ids, this.slots);
    }
  }
}

function hashKeys(rows: Int32Array, width: number, start: number, end: number, hashes: Int32Array): void {
  for (let row = start, at = start * width; row < end; row++) {
    let hash = SEED;
    for (let w = 0; w < width; w++) hash = mixWord(hash, rows[at++]);
    hashes[row] = finishHash(hash);
  }
}

function placeAll(hashes: Int32Array, slots: Int32Array): void {
  const mask = slots.length - 1;
  for (let id = 0; id < hashes.length; id++) {
    let place = hashes[id] & mask;
    while (slots[place] !== 0) place = (place + 1) & mask;
    slots[place] = (hashes[id] & ~mask) | (id + 1);
  }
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
  previous: Int32Array | null,
): { box: Int32Array; cells: number } | undefined {
  const box = new Int32Array(2 * width);
  let cells = 1;
  for (let w = 0; w < width; w++) {
    let [least, extent] = spanOf(parts, w, width);
    if (previous?.[2 * w + 1]) {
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
