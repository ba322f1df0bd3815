/**
 * Values as keys: one total order, and a hash that agrees with it. Properties and the entries of Maps and
 * Sets count in any order. NaN equals NaN and is the greatest number, −0 equals 0, and 1 is not 1n.
 */
import {
  bytesIn,
  type Kind,
  kindOf,
  KINDS,
  type Members,
  MOST_DEPTH,
  refusal,
  type TypedArray,
} from './kinds.js';

const float = new Float64Array(1);
const floatWords = new Int32Array(float.buffer);

export function mix(hash: number, word: number): number {
  let mixed = Math.imul(hash ^ word, 0x85ebca6b);
  mixed = Math.imul(mixed ^ (mixed >>> 15), 0xc2b2ae35);
  return ((mixed ^ (mixed >>> 16)) + 0x9e3779b9) | 0;
}

function hashNumber(value: number): number {
  if ((value | 0) === value) return mix(1, value | 0);
  if (value !== value) return 2;
  float[0] = value;
  return mix(mix(3, floatWords[0]), floatWords[1]);
}

function hashText(text: string): number {
  let hash = 0x811c9dc5 | 0;
  for (let i = 0; i < text.length; i++) hash = Math.imul(hash ^ text.charCodeAt(i), 0x01000193);
  return mix(4, hash);
}

function kindOfKey(key: unknown, depth: number): Kind {
  const kind = kindOf(key);
  if (kind && depth <= MOST_DEPTH) return kind;
  throw refusal([key], depth === 0 ? 'key' : 'a part of a key');
}

/** The parts of a container. They come in no particular order unless it is a sequence. */
function partsOf(key: unknown, kind: Kind): ArrayLike<unknown> {
  if (kind === 'object') return Object.entries(key as Members);
  if (kind === 'map' || kind === 'set') return [...(key as Iterable<unknown>)];
  if (kind === 'arrayBuffer') return bytesIn(key as ArrayBuffer);
  if (kind === 'date') return [(key as Date).getTime()];
  if (kind === 'regexp') return [String(key)];
  return typeof key === 'object' && key ? (key as TypedArray | unknown[]) : [Number(key)];
}

const isUnordered = (kind: Kind): boolean => kind === 'object' || kind === 'map' || kind === 'set';

export function hashKey(key: unknown, depth = 0): number {
  if (typeof key === 'number') return hashNumber(key);
  if (typeof key === 'string') return hashText(key);
  if (typeof key === 'bigint') return mix(hashNumber(Number(key)), Number(BigInt.asIntN(32, key)));
  const kind = kindOfKey(key, depth);
  const parts = partsOf(key, kind);
  let hash = parts.length;
  if (isUnordered(kind))
    for (let i = 0; i < parts.length; i++) hash = (hash + hashKey(parts[i], depth + 1)) | 0;
  else for (let i = 0; i < parts.length; i++) hash = mix(hash, hashKey(parts[i], depth + 1));
  return hash;
}

function compareNumbers(a: number | bigint, b: number | bigint): number {
  if (a < b) return -1;
  return a > b ? 1 : Number(a !== a) - Number(b !== b);
}

const isNumeric = (value: unknown): value is number | bigint =>
  typeof value === 'number' || typeof value === 'bigint';

/** Negative if `a` comes first. Strings go by UTF-16 code unit, as with `<`, and sequences item by item. */
export function compareKeys(a: unknown, b: unknown, depth = 0): number {
  if (typeof a === 'number' && typeof b === 'number') return compareNumbers(a, b);
  if (typeof a === 'string' && typeof b === 'string') return a < b ? -1 : a === b ? 0 : 1;
  if (isNumeric(a) && isNumeric(b))
    return compareNumbers(a, b) || Number(typeof a === 'bigint') - Number(typeof b === 'bigint');
  const kind = kindOfKey(a, depth);
  const other = kindOfKey(b, depth);
  if (kind !== other) return KINDS.indexOf(kind) - KINDS.indexOf(other);
  if (kind === 'typedArray' && a!.constructor !== b!.constructor)
    return compareKeys(a!.constructor.name, b!.constructor.name);
  const left = partsOf(a, kind);
  const right = partsOf(b, kind);
  if (isUnordered(kind))
    for (const parts of [left, right]) (parts as unknown[]).sort((x, y) => compareKeys(x, y, depth + 1));
  for (let i = 0; i < left.length && i < right.length; i++) {
    const order = compareKeys(left[i], right[i], depth + 1);
    if (order !== 0) return order;
  }
  return left.length - right.length;
}

/** Numbers distinct keys from 0, in the order in which they first come. */
export class KeyIndex {
  readonly keys: unknown[] = [];
  /** For each slot a hash, then its key's number plus 1. */
  private slots = new Int32Array(128);

  /** A new key gets the next number. */
  add(key: unknown): number {
    const hash = hashKey(key);
    const { slots, keys } = this;
    const mask = slots.length - 1;
    let at = (hash << 1) & mask;
    for (; slots[at + 1] !== 0; at = (at + 2) & mask) {
      if (slots[at] !== hash) continue;
      const found = slots[at + 1] - 1;
      if (keys[found] === key || compareKeys(keys[found], key) === 0) return found;
    }
    slots[at] = hash;
    slots[at + 1] = keys.push(key);
    if (4 * keys.length > slots.length) this.grow();
    return keys.length - 1;
  }

  private grow(): void {
    const old = this.slots;
    const slots = (this.slots = new Int32Array(2 * old.length));
    const mask = slots.length - 1;
    for (let from = 0; from < old.length; from += 2) {
      if (old[from + 1] === 0) continue;
      let at = (old[from] << 1) & mask;
      while (slots[at + 1] !== 0) at = (at + 2) & mask;
      slots[at] = old[from];
      slots[at + 1] = old[from + 1];
    }
  }
}
