// These work on four rows at a time, and so may write up to 12 bytes past their last row.

export function mixWord(hash: u32, word: u32): u32 {
  const product = (hash ^ word) * 0x9e3779b1;
  return product ^ (product >>> 15);
}

export function finishHash(hash: u32): u32 {
  let mixed = hash * 0x85ebca6b;
  mixed = (mixed ^ (mixed >>> 13)) * 0xc2b2ae35;
  return mixed ^ (mixed >>> 16);
}

export function mixLanes(hashes: v128, words: v128): v128 {
  const product = i32x4.mul(v128.xor(hashes, words), i32x4.splat(0x9e3779b1));
  return v128.xor(product, i32x4.shr_u(product, 15));
}

export function finishLanes(hashes: v128): v128 {
  let mixed = i32x4.mul(hashes, i32x4.splat(0x85ebca6b));
  mixed = i32x4.mul(v128.xor(mixed, i32x4.shr_u(mixed, 13)), i32x4.splat(0xc2b2ae35));
  return v128.xor(mixed, i32x4.shr_u(mixed, 16));
}

export function foldColumn(words: usize, count: usize, hashes: usize): void {
  for (let at: usize = 0; at < count << 2; at += 16) {
    v128.store(hashes + at, inline.always(mixLanes(v128.load(hashes + at), v128.load(words + at))));
  }
}

export function foldPairs(words: usize, count: usize, seed: i32, out: usize): void {
  for (let at: usize = 0; at < count << 2; at += 16, words += 32) {
    const a = v128.load(words);
    const b = v128.load(words, 16);
    const highs = inline.always(finishLanes(v128.xor(i32x4.shuffle(a, b, 1, 3, 5, 7), i32x4.splat(seed))));
    v128.store(out + at, inline.always(mixLanes(highs, i32x4.shuffle(a, b, 0, 2, 4, 6))));
  }
}

export function finishAll(hashes: usize, count: usize): void {
  for (let at: usize = 0; at < count << 2; at += 16) {
    v128.store(hashes + at, inline.always(finishLanes(v128.load(hashes + at))));
  }
}

export function scaleHashes(hashes: usize, count: usize, parts: i32): void {
  for (let at: usize = 0; at < count << 2; at += 16) {
    const scaled = i32x4.mul(i32x4.shr_u(v128.load(hashes + at), 16), i32x4.splat(parts));
    v128.store(hashes + at, i32x4.shr_u(scaled, 16));
  }
}
