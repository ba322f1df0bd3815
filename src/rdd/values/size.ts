/** Guesses of the memory that values take. They follow from the values alone, since they decide when to spill. */
import { encodeLists } from './codec.js';

/** How many values a step hands to the next at a time. */
export const CHUNK_VALUES = 1024;

const SAMPLES = [16, 4, 2, 2, 1, 1];
const PACKET_BYTES = 2 << 20;

function firstOf(items: Iterable<unknown>, count: number): unknown[] {
  const first: unknown[] = [];
  for (const item of items) if (first.push(item) >= count) break;
  return first;
}

function sizeOf(value: unknown, depth: number): number {
  if (typeof value === 'string') return 24 + value.length;
  if (typeof value !== 'object' || value === null) return typeof value === 'bigint' ? 32 : 12;
  if (ArrayBuffer.isView(value) || value instanceof ArrayBuffer) return 200 + value.byteLength;
  if (depth >= SAMPLES.length) return 64;
  if (Array.isArray(value)) return 56 + sizeOfAll(value, depth);
  if (value instanceof Map || value instanceof Set) {
    const first = firstOf(value, SAMPLES[depth]);
    return 200 + value.size * (24 + sizeOfAll(first, depth) / Math.max(1, first.length));
  }
  const members = Object.values(value);
  return 40 + sizeOfAll(members, depth);
}

/** Short lists are measured whole, since their items differ. Of longer ones, a few stand for the rest. */
export function sizeOfAll(values: readonly unknown[], depth = 0): number {
  const { length } = values;
  const samples = length <= 16 && depth < 3 ? length : Math.min(length, SAMPLES[depth]);
  let sum = 0;
  for (let i = 0; i < samples; i++)
    sum += sizeOf(values[Math.floor(((i + 0.5) * length) / samples)], depth + 1);
  return samples === 0 ? 0 : Math.ceil((sum / samples) * length);
}

/** Lists of one length, cut alike into packets of a bounded size. */
export function* packetsOf(...lists: (readonly unknown[])[]): Generator<Uint8Array> {
  const { length } = lists[0];
  const bytes = lists.reduce((sum, list) => sum + sizeOfAll(list), 0);
  const step = Math.min(4 * CHUNK_VALUES, Math.ceil((length * PACKET_BYTES) / bytes));
  for (let start = 0; start < length; start += step) {
    yield encodeLists(step >= length ? lists : lists.map((list) => list.slice(start, start + step)));
  }
}
