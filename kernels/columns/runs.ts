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
