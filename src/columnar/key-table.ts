import { Arena, OFF_HEAP } from './arena.js';
import {
  arrayTypeOf,
  type Column,
  type DictionaryColumn,
  fixedColumn,
  type FlatColumn,
  isFlat,
  layoutOf,
  type RunColumn,
} from './column.js';
import { flatten, gather, gatherArray, runIndices } from './gather.js';
import { canonicalWords } from './hash.js';
import { Interner } from './interner.js';
import { kernelsFor, staged } from './kernels.js';
import type { DataType } from './types.js';
import { WordTable } from './word-table.js';
import { type Allocator, FRESH, Workspace } from './workspace.js';

/** How one key column lies among the words of a key. */
interface Part {
  readonly type: DataType;
  readonly offset: number;
  readonly width: number;
  /** For strings, lists and structs. */
  interner?: Interner;
}

/** What the entries of some dictionaries resolved to: 0 if not yet known, else the id plus 2. */
interface EntryCache {
  readonly dictionaries: readonly FlatColumn[];
  readonly ids: Int32Array;
  /** Whether it may hold −1 for an entry, which the next new key would make wrong. */
  readonly hasAbsent: boolean;
}

/** Past this many entries, remembering them misses the processor's cache as often as reading them does. */
const MAX_CACHED_NUMBERS = 1 << 18;

const scratch = new Workspace(new Arena());

/**
 * Gives keys of any types dense ids, in order of first appearance. Keys are equal as in GROUP BY: null
 * equals null, NaN equals NaN, and −0 equals 0. Runs, and dictionaries that share their indices, cost one
 * look-up an entry rather than one a row.
 */
export class KeyTable {
  private readonly parts: readonly Part[];
  /** The words of the values. Once a null has been inserted, a bit for each column follows them. */
  private readonly valueWidth: number;
  private table: WordTable;
  private cache: EntryCache | undefined;

  /** With an arena the table is faster, and lasts until that is released. */
  constructor(
    types: readonly DataType[],
    private readonly arena = OFF_HEAP,
  ) {
    let offset = 0;
    this.parts = types.map((type) => {
      const fixed = layoutOf(type) === 'fixed';
      const width = fixed && arrayTypeOf(type).BYTES_PER_ELEMENT === 8 ? 2 : 1;
      offset += width;
      return { type, offset: offset - width, width, interner: fixed ? undefined : new Interner(type) };
    });
    this.valueWidth = offset;
    this.table = new WordTable(Math.max(offset, 1), arena);
  }

  /** The number of distinct keys. */
  get size(): number {
    return this.table.size;
  }

  get byteLength(): number {
    return this.parts.reduce((sum, part) => sum + (part.interner?.byteLength ?? 0), this.table.byteLength);
  }

  /** Sets `ids[0 .. length]` to the ids of the rows' keys, adding those that are new. */
  insert(columns: readonly Column[], length: number, ids: Int32Array): void {
    this.resolve(columns, length, true, ids);
  }

  /** Sets `ids[0 .. length]` to the ids of the rows' keys, and to −1 for those never inserted. */
  lookup(columns: readonly Column[], length: number, ids: Int32Array): void {
    this.resolve(columns, length, false, ids);
  }

  /** A copy of the keys whose ids are `start .. end`. */
  keys(start = 0, end = this.size, allocator: Allocator = FRESH): FlatColumn[] {
    const { width } = this.table;
    const rows = this.table.words.subarray(start * width, end * width);
    const length = end - start;
    return this.parts.map(({ type, offset, width: partWidth, interner }, index) => {
      const words = allocator.take(Int32Array, length * partWidth);
      copyWords(rows.subarray(offset), width, words, partWidth, partWidth, length);
      if (interner) return gather(interner.values(), words, allocator);
      const Values = arrayTypeOf(type);
      const narrow = Values.BYTES_PER_ELEMENT < 4;
      const values = narrow
        ? allocator.take(Values, length)
        : new Values(words.buffer, words.byteOffset, length);
      if (narrow) values.set(words as never);
      if (!this.hasNullBits) return fixedColumn(type, values);
      const validity = allocator.take(Uint8Array, length);
      const flags = this.valueWidth + (index >> 5);
      for (let i = 0; i < length; i++) validity[i] = ~(rows[i * width + flags] >> index) & 1;
      return fixedColumn(type, values, validity.includes(0) ? validity : null);
    });
  }

  /** Forgets the keys, and keeps most of the memory for the next ones. */
  clear(): void {
    this.table.clear();
    this.dropCache();
    for (const part of this.parts) part.interner &&= new Interner(part.type);
  }

  private dropCache(): void {
    if (this.cache) this.arena.free(this.cache.ids);
    this.cache = undefined;
  }

  private get hasNullBits(): boolean {
    return this.table.width > this.valueWidth;
  }

  private resolve(columns: readonly Column[], length: number, add: boolean, out: Int32Array): void {
    if (length === 0) return;
    scratch.reset();
    const ids = scratch.take(Int32Array, length);
    if (columns.every((column) => column.layout === 'runs')) this.resolveRuns(columns, length, add, ids);
    else if (sharesIndices(columns) && this.isWorthCaching(columns)) this.resolveEntries(columns, add, ids);
    else this.resolveRows(columns, length, add, ids);
    out.set(ids);
    scratch.trim();
  }

  private resolveRuns(columns: readonly RunColumn[], length: number, add: boolean, ids: Int32Array): void {
    const ends = columns.reduce<Int32Array>(
      (all, column) => mergeEnds(all, column.ends),
      Int32Array.of(length),
    );
    const keys = columns.map((column) => {
      if (column.ends.length === ends.length) return column.values;
      const runs = scratch.take(Int32Array, ends.length);
      for (let i = 0, run = 0; i < ends.length; i++) runs[i] = ends[i] > column.ends[run] ? ++run : run;
      return gather(column.values, runs, scratch);
    });
    const runIds = scratch.take(Int32Array, ends.length);
    this.resolveRows(keys, ends.length, add, runIds);
    for (let run = 0, row = 0; run < ends.length; run++) {
      const end = ends[run];
      if (end - row > 32) ids.fill(runIds[run], row, end);
      else while (row < end) ids[row++] = runIds[run];
      row = end;
    }
  }

  private isWorthCaching(columns: readonly DictionaryColumn[]): boolean {
    const { values, length } = columns[0];
    if (!columns.every((column) => column.stable)) return 2 * values.length <= length;
    return values.length <= MAX_CACHED_NUMBERS || this.valueWidth > 1 || values.layout !== 'fixed';
  }

  private cacheFor(columns: readonly DictionaryColumn[], add: boolean): Int32Array {
    const entries = columns[0].values.length;
    if (!columns.every((column) => column.stable)) return scratch.take(Int32Array, entries).fill(0);
    const dictionaries = columns.map((column) => column.values);
    if (
      this.cache?.hasAbsent !== !add ||
      dictionaries.some((values, i) => values !== this.cache?.dictionaries[i])
    ) {
      this.dropCache();
      this.cache = { dictionaries, ids: this.arena.zeros(entries), hasAbsent: !add };
    }
    return this.cache.ids;
  }

  /** Guesses that each unseen entry is a new key, and goes over the rows a second time only if one is not. */
  private resolveEntries(columns: readonly DictionaryColumn[], add: boolean, ids: Int32Array): void {
    const { indices } = columns[0];
    const cache = this.cacheFor(columns, add);
    const firstGuess = this.size;
    const buffer = scratch.take(Int32Array, indices.length);
    const unseen = buffer.subarray(0, readCache(indices, cache, firstGuess, buffer, ids));
    if (unseen.length === 0) return;
    const found = scratch.take(Int32Array, unseen.length);
    const keys = columns.map((column) => gather(column.values, unseen, scratch));
    this.resolveRows(keys, unseen.length, add, found);
    if (this.size === firstGuess + unseen.length) return;
    for (let i = 0; i < unseen.length; i++) cache[unseen[i]] = found[i] + 2;
    readCache(indices, cache, 0, buffer, ids);
  }

  private resolveRows(columns: readonly Column[], length: number, add: boolean, ids: Int32Array): void {
    if (add && this.cache?.hasAbsent) this.dropCache();
    const encoded = this.parts.map((part, i) => encode(part, columns[i], add));
    if (add && !this.hasNullBits && encoded.some(({ validity }) => validity)) this.addNullBits();
    const { width } = this.table;
    let rows = encoded[0]?.words;
    if (this.parts.length !== 1 || this.hasNullBits) {
      rows = scratch.take(Int32Array, length * width);
      if (this.hasNullBits) rows.fill(0);
      this.parts.forEach((part, index) => {
        const { words, validity } = encoded[index];
        copyWords(words, part.width, rows.subarray(part.offset), width, part.width, length);
        if (validity && this.hasNullBits) this.markNulls(index, validity, rows);
      });
    }
    this.table.resolve(rows, add, ids);
    if (this.hasNullBits) return;
    for (const { validity } of encoded) {
      if (validity) for (let i = 0; i < length; i++) if (validity[i] === 0) ids[i] = -1;
    }
  }

  private markNulls(index: number, validity: Uint8Array, rows: Int32Array): void {
    const { offset, width: partWidth } = this.parts[index];
    const { width } = this.table;
    const flags = this.valueWidth + (index >> 5);
    for (let i = 0, at = 0; i < validity.length; i++, at += width) {
      if (validity[i]) continue;
      rows[at + offset] = rows[at + offset + partWidth - 1] = 0;
      rows[at + flags] |= 1 << index;
    }
  }

  private addNullBits(): void {
    const { size, width, words } = this.table;
    const wider = (this.table = new WordTable(width + Math.ceil(this.parts.length / 32), this.arena));
    const rows = new Int32Array(size * wider.width);
    for (let w = 0; w < width; w++)
      copyWords(words.subarray(w), width, rows.subarray(w), wider.width, 1, size);
    wider.resolve(rows, true, new Int32Array(size));
  }
}

/** A column's words, and its validity if some row is null. An interner numbers null like any other value. */
function encode(
  { interner }: Part,
  column: Column,
  add: boolean,
): { words: Int32Array; validity?: Uint8Array } {
  if (interner && !isFlat(column) && 2 * column.values.length <= column.length) {
    const words = scratch.take(Int32Array, column.length);
    const entries = column.layout === 'runs' ? runIndices(column, scratch) : column.indices;
    gatherArray(interner.numbers(column.values, add, scratch), entries, words);
    return { words };
  }
  const flat = flatten(column, scratch);
  if (flat.layout !== 'fixed') return { words: interner!.numbers(flat, add, scratch) };
  return {
    words: canonicalWords(flat, scratch),
    validity: flat.validity?.includes(0) ? flat.validity : undefined,
  };
}

/** Copies `count` values of `width` words, one or two. `step` and `stride` lead from each to the next. */
function copyWords(
  from: Int32Array,
  step: number,
  to: Int32Array,
  stride: number,
  width: number,
  count: number,
): void {
  const kernels = kernelsFor(to);
  if (kernels)
    return void kernels.copyWords(
      staged(from.subarray(0, count * step)),
      step,
      to.byteOffset,
      stride,
      width,
      count,
    );
  for (let w = 0; w < width; w++) for (let i = 0; i < count; i++) to[i * stride + w] = from[i * step + w];
}

/** Reads ids from the cache. Unseen entries get the ids from `guess` on and are listed; returns how many. */
function readCache(
  indices: Int32Array,
  cache: Int32Array,
  guess: number,
  unseen: Int32Array,
  ids: Int32Array,
): number {
  const kernels = kernelsFor(cache, unseen, ids);
  if (kernels)
    return kernels.readCache(
      staged(indices),
      indices.length,
      cache.byteOffset,
      guess,
      unseen.byteOffset,
      ids.byteOffset,
    );
  let count = 0;
  for (let i = 0; i < indices.length; i++) {
    const entry = indices[i];
    let known = cache[entry];
    if (known === 0) {
      known = cache[entry] = guess + count + 2;
      unseen[count++] = entry;
    }
    ids[i] = known - 2;
  }
  return count;
}

function sharesIndices(columns: readonly Column[]): columns is readonly DictionaryColumn[] {
  const [first] = columns;
  if (first.layout !== 'dictionary') return false;
  const { indices } = first;
  return columns.every(
    (column) =>
      column.layout === 'dictionary' &&
      (column.indices === indices ||
        (column.indices.buffer === indices.buffer && column.indices.byteOffset === indices.byteOffset)),
  );
}

/** The ends of the runs within which neither of two columns changes. */
function mergeEnds(a: Int32Array, b: Int32Array): Int32Array {
  if (a.length === 1) return b;
  const merged = scratch.take(Int32Array, a.length + b.length);
  let count = 0;
  for (let i = 0, j = 0; i < a.length;) {
    const end = (merged[count++] = Math.min(a[i], b[j]));
    if (a[i] === end) i++;
    if (b[j] === end) j++;
  }
  return merged.subarray(0, count);
}
