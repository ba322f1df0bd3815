/** A bit for each of 16 rows whose word is not that of the next. */
function changes16(words: usize): u64 {
  const a = i32x4.ne(v128.load(words), v128.load(words, 4));
  const b = i32x4.ne(v128.load(words, 16), v128.load(words, 20));
  const c = i32x4.ne(v128.load(words, 32), v128.load(words, 36));
  const d = i32x4.ne(v128.load(words, 48), v128.load(words, 52));
  return <u64>i8x16.bitmask(i8x16.narrow_i16x8_s(i16x8.narrow_i32x4_s(a, b), i16x8.narrow_i32x4_s(c, d)));
}

/** A bit for each of `count` rows, up to 64, that is the last of its run or of them all. */
export function runEnds(words: usize, count: usize): u64 {
  let ends: u64 = 0;
  for (let row: usize = 0; row < count; row += 16)
    ends |= inline.always(changes16(words + (row << 2))) << row;
  const last = (<u64>1) << (count - 1);
  return (ends & (last - 1)) | last;
}

/** As `readCache` of src/columnar/key-table.ts, with one look at the cache for each run of an entry. */
export function readCache(
  indices: usize,
  count: usize,
  cache: usize,
  guess: u32,
  unseen: usize,
  ids: usize,
): u32 {
  let found: u32 = 0;
  for (let start: usize = 0; start < count; start += 64, indices += 256) {
    // Each run is filled 16 rows at a time, and the next one overwrites what is too much.
    let at = ids + (start << 2);
    for (let ends = inline.always(runEnds(indices, min(count - start, 64))); ends != 0; ends &= ends - 1) {
      const last = <usize>ctz(ends);
      const entry = load<u32>(indices + (last << 2));
      let known = load<u32>(cache + (entry << 2));
      if (known == 0) {
        known = guess + found + 2;
        store<u32>(cache + (entry << 2), known);
        store<u32>(unseen + (found++ << 2), entry);
      }
      const id = i32x4.splat(known - 2);
      const end = ids + ((start + last + 1) << 2);
      for (; at < end; at += 64) {
        v128.store(at, id);
        v128.store(at, id, 16);
        v128.store(at, id, 32);
        v128.store(at, id, 48);
      }
      at = end;
    }
  }
  return found;
}
