// Dictionaries are built in an open-addressed table of 2^15 16-bit slots, which hold an entry's index plus one.
// Both functions write an index for each value and return the number of entries, or -1 once that would pass `most`.

const SLOT_BITS: u64 = 15;
const SLOT_MASK: usize = (2 << 15) - 1;
const GOLDEN: u64 = 0x9e3779b97f4a7c15;

function slotOf(hash: u64): usize {
  return (<usize>(((hash ^ (hash >> 32)) * GOLDEN) >> (64 - SLOT_BITS))) << 1;
}

function indexAs<T>(
  values: usize,
  count: u32,
  table: usize,
  dictionary: usize,
  entries: i32,
  most: i32,
  to: usize,
): i32 {
  for (let i: u32 = 0; i < count; i++, values += sizeof<T>(), to += 4) {
    const value = load<T>(values);
    let slot = inline.always(slotOf(<u64>value));
    let entry = <i32>load<u16>(table + slot) - 1;
    while (entry >= 0 && load<T>(dictionary + <usize>entry * sizeof<T>()) != value) {
      slot = (slot + 2) & SLOT_MASK;
      entry = <i32>load<u16>(table + slot) - 1;
    }
    if (entry < 0) {
      if (entries >= most) return -1;
      entry = entries++;
      store<u16>(table + slot, entries);
      store<T>(dictionary + <usize>entry * sizeof<T>(), value);
    }
    store<i32>(to, entry);
  }
  return entries;
}

/** Values of 4 or 8 bytes, compared bit for bit. */
export function indexNumbers(
  values: usize,
  size: u32,
  count: u32,
  table: usize,
  dictionary: usize,
  entries: i32,
  most: i32,
  to: usize,
): i32 {
  return size == 4
    ? indexAs<u32>(values, count, table, dictionary, entries, most, to)
    : indexAs<u64>(values, count, table, dictionary, entries, most, to);
}

function wordAt(at: usize, left: usize): u64 {
  return left >= 8 ? load<u64>(at) : load<u64>(at) & (((<u64>1) << ((<u64>left) << 3)) - 1);
}

function holds(stored: usize, at: usize, length: usize): bool {
  if (<usize>load<u32>(stored) != length) return false;
  for (let k: usize = 0; k < length; k += 8) {
    if (inline.always(wordAt(stored + 4 + k, length - k)) != inline.always(wordAt(at + k, length - k)))
      return false;
  }
  return true;
}

/** Byte arrays. The dictionary is in the plain encoding, within `room` bytes; `starts` has each entry's offset in it. */
export function indexBytes(
  offsets: usize,
  bytes: usize,
  count: u32,
  table: usize,
  starts: usize,
  dictionary: usize,
  room: usize,
  entries: i32,
  most: i32,
  to: usize,
): i32 {
  for (let i: u32 = 0; i < count; i++, offsets += 4, to += 4) {
    const at = bytes + <usize>load<u32>(offsets);
    const length = <usize>(load<u32>(offsets, 4) - load<u32>(offsets));
    let hash = <u64>length;
    for (let k: usize = 0; k < length; k += 8)
      hash = rotl<u64>(hash * GOLDEN, 29) ^ inline.always(wordAt(at + k, length - k));
    let slot = inline.always(slotOf(hash));
    let entry = <i32>load<u16>(table + slot) - 1;
    while (entry >= 0 && !holds(dictionary + <usize>load<u32>(starts + ((<usize>entry) << 2)), at, length)) {
      slot = (slot + 2) & SLOT_MASK;
      entry = <i32>load<u16>(table + slot) - 1;
    }
    if (entry < 0) {
      const start = <usize>load<u32>(starts + ((<usize>entries) << 2));
      if (entries >= most || length + 4 > room - start) return -1;
      entry = entries++;
      store<u16>(table + slot, entries);
      store<u32>(dictionary + start, <u32>length);
      memory.copy(dictionary + start + 4, at, length);
      store<u32>(starts + ((<usize>entries) << 2), <u32>(start + 4 + length));
    }
    store<i32>(to, entry);
  }
  return entries;
}
