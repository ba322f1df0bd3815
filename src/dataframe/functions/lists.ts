/** Making, reading and rearranging lists. */
import {
  BOOLEAN,
  type Column,
  ColumnBuilder,
  COUNT,
  INT32,
  listColumn,
  type ListColumn,
  listOf,
  STRING,
  storageOf,
  flatten,
  isInteger,
} from '../../columnar/index.js';
import { literal } from '../expression/index.js';
import { coerce, unify } from './coercion.js';
import { buildColumn, entriesOf, gatherOrNull } from './column-access.js';
import type { FunctionDefinition, FunctionTable } from './definition.js';
import { Failure, invalidArgument, isLenient, mismatch } from './failure.js';
import { elementOf, type Items, onItems, raise } from './list-items.js';

/** The most items that a function makes for one row. */
const MOST_ITEMS = 10_000_000;
const TOO_LONG = invalidArgument(`would make a list of over ${MOST_ITEMS} items`);
const NO_SUCH_ITEM = new Failure('INVALID_ARRAY_INDEX', 'asks for an item that the list does not have');
const INDEX_ZERO = new Failure('INVALID_INDEX_OF_ZERO', 'asks for item 0, but counts from 1');

/** Tests whether an item has an equal in `list`. Sorting keeps long lists quick. */
function membership(list: number[], { compare }: Items): (item: number) => boolean {
  const sorted = list.toSorted(compare);
  return (item) => {
    for (let low = 0, high = sorted.length; low < high;) {
      const middle = (low + high) >>> 1;
      const order = compare(sorted[middle], item);
      if (order === 0) return true;
      if (order < 0) low = middle + 1;
      else high = middle;
    }
    return false;
  };
}

/** The first of each kind, in their order. */
function distinct(list: number[], { compare }: Items): number[] {
  const sorted = list.map((_, i) => i).sort((a, b) => compare(list[a], list[b]));
  const firsts = sorted.filter((place, i) => i === 0 || compare(list[sorted[i - 1]], list[place]) !== 0);
  return firsts.sort((a, b) => a - b).map((place) => list[place]);
}

const present = (items: Items, position = 0): number[] =>
  items.list(position).filter((item) => !items.isNull(item));
const placeOf = (items: Items): number =>
  items.list(0).findIndex((item) => items.compare(item, items.item(1)) === 0);

function extreme(sign: number): FunctionDefinition {
  return onItems(['list'], 'item', (items) =>
    present(items).reduce(
      (best, item) => (best < 0 || sign * items.compare(item, best) > 0 ? item : best),
      -1,
    ),
  );
}

function sliced(items: Items): number[] | Failure {
  const [list, start, length] = [items.list(0), items.value<number>(1), items.value<number>(2)];
  if (start === 0) return INDEX_ZERO;
  if (length < 0) return invalidArgument('has a negative length');
  const first = start > 0 ? start - 1 : list.length + start;
  return first < 0 ? [] : list.slice(first, first + length);
}

function inserted(items: Items): number[] | Failure {
  const [list, place] = [items.list(0), items.value<number>(1)];
  if (place === 0) return INDEX_ZERO;
  if (Math.abs(place) > MOST_ITEMS) return TOO_LONG;
  const gap = new Array<number>(Math.max(0, Math.abs(place) - 1 - list.length)).fill(-1);
  const padded = place > 0 ? list.concat(gap) : gap.concat(list);
  return padded.toSpliced(place > 0 ? place - 1 : padded.length + place + 1, 0, items.item(2));
}

/** `place` turns an index into an offset within a list of that length. */
function indexing(place: (index: number, length: number) => number, tryName?: string): FunctionDefinition {
  return {
    parameters: ['list', INT32],
    resolve: (args, site) => site.make(args, elementOf(args[0])),
    canFail: tryName !== undefined,
    batch: (call) => (args, length, allocator) => {
      const { values: lists, at } = entriesOf<ListColumn>(args[0], allocator);
      const indices = (flatten(args[1], allocator) as Column & { values: Int32Array }).values;
      const picked = allocator.take(Int32Array, length);
      for (let row = 0; row < length; row++) {
        const start = lists.offsets[at[row]];
        const size = lists.offsets[at[row] + 1] - start;
        const offset = place(indices[row], size);
        picked[row] = offset >= 0 && offset < size ? start + offset : -1;
        if (picked[row] >= 0 || !tryName || isLenient(call)) continue;
        raise(call, Number.isNaN(offset) ? INDEX_ZERO : NO_SUCH_ITEM, args, row, tryName);
      }
      return gatherOrNull(lists.items, picked, allocator);
    },
  };
}

const generator: FunctionDefinition = {
  parameters: ['list'],
  handlesNull: true,
  // Only the explode operator runs it, so nothing may fold or move it.
  volatile: true,
  resolve: (args, site) => site.make(args, elementOf(args[0])),
};

function sequence(first: number | bigint, last: number | bigint, by?: number | bigint): unknown {
  const [start, stop] = [BigInt(first), BigInt(last)];
  const step = by === undefined ? (start <= stop ? 1n : -1n) : BigInt(by);
  if (start === stop) return [start];
  if ((stop - start) * step <= 0n) return invalidArgument('never reaches its end');
  const length = Number((stop - start) / step) + 1;
  return length > MOST_ITEMS ? TOO_LONG : Array.from({ length }, (_, i) => start + BigInt(i) * step);
}

export const LISTS: FunctionTable = {
  array: {
    parameters: ['any'],
    required: 0,
    variadic: true,
    handlesNull: true,
    resolve(given, site) {
      const { args, type } = unify(site.name, given);
      return args.length === 0 ? literal(listOf(type), []) : site.make(args, listOf(type));
    },
    batch:
      ({ type }) =>
      (args, length, allocator) => {
        const builder = new ColumnBuilder(args[0].type, length * args.length);
        for (const arg of args) builder.append(arg);
        const offsets = allocator.take(Int32Array, length + 1).map((_, row) => row * args.length);
        const order = allocator.take(Int32Array, builder.length);
        for (let row = 0, at = 0; row < length; row++) {
          for (let k = 0; k < args.length; k++) order[at++] = k * length + row;
        }
        return listColumn(type, offsets, gatherOrNull(builder.build(), order, allocator));
      },
  },
  size: {
    parameters: ['list'],
    aliases: ['cardinality', 'array_size'],
    returns: INT32,
    batch:
      () =>
      ([column], length, allocator) => {
        const { values, at } = entriesOf<ListColumn>(column, allocator);
        return buildColumn(
          INT32,
          length,
          (row) => values.offsets[at[row] + 1] - values.offsets[at[row]],
          allocator,
        );
      },
  },
  element_at: {
    ...indexing(
      (index, size) => (index === 0 ? NaN : index > 0 ? index - 1 : size + index),
      'try_element_at',
    ),
    tryName: 'try_element_at',
  },
  get_item: {
    ...indexing((index) => index, 'get'),
    parameters: ['any', 'any'],
    resolve([value, key], site) {
      if (key.type.kind === 'string') return site.call('get_field', value, key);
      const list = coerce(value, storageOf(value.type));
      if (list.type.kind !== 'list' || !(isInteger(key.type) || key.type.kind === 'null')) {
        throw mismatch('[ ]', 'a list and an integer', value, key);
      }
      return site.make([list, coerce(key, INT32)], elementOf(list));
    },
  },
  get: indexing((index) => index),
  explode: generator,
  explode_outer: generator,
  array_contains: onItems(
    ['list', 'item'],
    BOOLEAN,
    (items) => placeOf(items) >= 0 || (items.list(0).some(items.isNull) ? null : false),
  ),
  array_position: onItems(['list', 'item'], COUNT, (items) => BigInt(placeOf(items) + 1)),
  arrays_overlap: onItems(['list', 'list'], BOOLEAN, (items) => {
    if (present(items).some(membership(present(items, 1), items))) return true;
    const [a, b] = [items.list(0), items.list(1)];
    return a.length > 0 && b.length > 0 && a.concat(b).some(items.isNull) ? null : false;
  }),
  array_min: extreme(-1),
  array_max: extreme(1),
  array_distinct: onItems(['list'], 'list', (items) => distinct(items.list(0), items)),
  array_compact: onItems(['list'], 'list', (items) => present(items)),
  array_remove: onItems(['list', 'item'], 'list', (items) =>
    items.list(0).filter((item) => items.compare(item, items.item(1)) !== 0),
  ),
  array_union: onItems(['list', 'list'], 'list', (items) =>
    distinct(items.list(0).concat(items.list(1)), items),
  ),
  array_intersect: onItems(['list', 'list'], 'list', (items) =>
    distinct(items.list(0), items).filter(membership(items.list(1), items)),
  ),
  array_except: onItems(['list', 'list'], 'list', (items) => {
    const unwanted = membership(items.list(1), items);
    return distinct(items.list(0), items).filter((item) => !unwanted(item));
  }),
  array_append: onItems(['list', 'item'], 'list', (items) => [...items.list(0), items.item(1)], {
    nullItem: true,
  }),
  array_prepend: onItems(['list', 'item'], 'list', (items) => [items.item(1), ...items.list(0)], {
    nullItem: true,
  }),
  array_insert: onItems(['list', 'value', 'item'], 'list', inserted, { nullItem: true, canFail: true }),
  array_repeat: onItems(
    ['item', 'value'],
    'list',
    (items) => {
      const count = Math.max(0, items.value<number>(1));
      return count > MOST_ITEMS ? TOO_LONG : new Array<number>(count).fill(items.item(0));
    },
    { nullItem: true, canFail: true, resolve: (args, site) => site.make(args, listOf(args[0].type)) },
  ),
  slice: onItems(['list', 'value', 'value'], 'list', sliced, { canFail: true }),
  sort_array: onItems(
    ['list', 'value'],
    'list',
    (items, count) => {
      const sign = count === 1 || items.value<boolean>(1) ? 1 : -1;
      return items.list(0).sort((a, b) => sign * items.compare(a, b));
    },
    { parameters: ['list', BOOLEAN], required: 1 },
  ),
  array_sort: onItems(['list'], 'list', (items) =>
    present(items).sort(items.compare).concat(items.list(0).filter(items.isNull)),
  ),
  concat_lists: onItems(
    ['list'],
    'list',
    (items, count) => Array.from({ length: count }, (_, k) => items.list(k)).flat(),
    {
      variadic: true,
      internal: true,
    },
  ),
  reverse_list: onItems(['list'], 'list', (items) => items.list(0).reverse(), { internal: true }),
  flatten: {
    parameters: ['list'],
    resolve([lists], site) {
      if (elementOf(lists).kind !== 'list') throw mismatch(site.name, 'a list of lists', lists);
      return site.make([lists], elementOf(lists));
    },
    batch:
      ({ type }) =>
      ([column], length, allocator) => {
        const { offsets, items } = flatten(column, allocator) as ListColumn;
        const inner = items as ListColumn;
        const whole = allocator.take(Uint8Array, length);
        for (let row = 0; row < length; row++) {
          whole[row] = Number(!inner.validity?.subarray(offsets[row], offsets[row + 1]).includes(0));
        }
        const ends = offsets.map((offset) => inner.offsets[offset]);
        return listColumn(type, ends, inner.items, inner.validity && whole);
      },
  },
  sequence: {
    parameters: ['integer', 'integer', 'integer'],
    required: 2,
    canFail: true,
    resolve(given, site) {
      const { args, type } = unify(site.name, given);
      return site.make(args, listOf(type));
    },
    row: () => sequence,
  },
  array_join: {
    parameters: [listOf(STRING), STRING, STRING],
    required: 2,
    returns: STRING,
    row: () => (items: (string | null)[], separator: string, forNull?: string) =>
      items.flatMap((item) => item ?? forNull ?? []).join(separator),
  },
};
