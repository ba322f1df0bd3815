// A hit is a detection that matches at some threshold, in 16 bytes: its score's key, its group and its number.
// Once sorted it is a mark. A level is a score that marks of a group share, in 16 bytes: the score, its first
// mark, and the next mark that has not been passed.
import { GROUP, SCORE, wholeAt } from './pairs';

const DIGIT_BITS = 11;
const DIGITS = 1 << DIGIT_BITS;

/** Between a score's bits and a key that rises as the score falls, either way. */
function flipped(bits: i64): i64 {
  return bits ^ (~(bits >> 63) & i64.MAX_VALUE);
}

/**
 * Lists the hits in the order in which ties rank, and their detections in `rows`. `matches` has `count` positions of
 * pairs, in float64s, or −1. `hitOfPair`, which is 0, gets the number of each matched pair's hit.
 */
export function listHits(
  pairs: usize,
  pairCount: i32,
  pairLength: u32,
  matches: usize,
  count: usize,
  laterFirst: bool,
  hitOfPair: usize,
  hits: usize,
  rows: usize,
): i32 {
  for (let at = matches; at < matches + (count << 2); at += 4) {
    if (load<i32>(at) >= 0) store<i32>(hitOfPair + ((load<u32>(at) / pairLength) << 2), 1);
  }
  let found = 0;
  let last = -1;
  for (let i = 0; i < pairCount; i++) {
    const index = laterFirst ? pairCount - 1 - i : i;
    if (load<i32>(hitOfPair + (index << 2)) == 0) continue;
    const pair = pairs + ((index * pairLength) << 3);
    const row = i32(wholeAt(pair));
    if (row != last) {
      const hit = hits + (found << 4);
      const score = load<f64>(pair, SCORE);
      store<i64>(hit, flipped(score == 0 ? 0 : reinterpret<i64>(score)));
      store<u32>(hit, wholeAt(pair + GROUP), 8);
      store<i32>(hit, found, 12);
      store<i32>(rows + (found++ << 2), (last = row));
    }
    store<i32>(hitOfPair + (index << 2), found - 1);
  }
  return found;
}

/** Sorts stably by group and key, between `hits` and `spare`, and returns which has the result. `counts` has 8 KiB. */
export function sortHits(hits: usize, count: usize, spare: usize, counts: usize): usize {
  for (let bit: u32 = 0; bit < 96 && count > 0; bit += DIGIT_BITS) {
    const offset = bit >> 3;
    const shift = bit & 7;
    const mask: u32 = (1 << min<u32>(DIGIT_BITS, 96 - bit)) - 1;
    const end = hits + (count << 4);
    memory.fill(counts, 0, DIGITS << 2);
    for (let hit = hits; hit < end; hit += 16) {
      const slot = counts + (((load<u32>(hit + offset) >> shift) & mask) << 2);
      store<u32>(slot, load<u32>(slot) + 16);
    }
    if (load<usize>(counts + (((load<u32>(hits + offset) >> shift) & mask) << 2)) == count << 4) continue;
    for (let slot = counts, next = spare; slot < counts + (DIGITS << 2); slot += 4) {
      const bytes = load<u32>(slot);
      store<usize>(slot, next);
      next += bytes;
    }
    for (let hit = hits; hit < end; hit += 16) {
      const slot = counts + (((load<u32>(hit + offset) >> shift) & mask) << 2);
      const place = load<usize>(slot);
      store<usize>(slot, place + 16);
      v128.store(place, v128.load(hit));
    }
    const sorted = spare;
    spare = hits;
    hits = sorted;
  }
  return hits;
}

/** Fills each mark's `rows` and `scores`, each hit's mark, and `starts`, which are 0, with where each group's start. */
export function placeMarks(
  sorted: usize,
  count: usize,
  rowsOfHits: usize,
  groups: usize,
  rows: usize,
  scores: usize,
  markOfHit: usize,
  starts: usize,
): void {
  for (let mark: usize = 0; mark < count; mark++) {
    const hit = sorted + (mark << 4);
    const number = load<usize>(hit, 12);
    store<i64>(scores + (mark << 3), flipped(load<i64>(hit)));
    store<i32>(rows + (mark << 2), load<i32>(rowsOfHits + (number << 2)));
    store<usize>(markOfHit + (number << 2), mark);
    store<usize>(starts + (load<usize>(hit, 8) << 2), mark + 1, 4);
  }
  store<i32>(rows + (count << 2), -1);
  for (let at = starts; at < starts + (groups << 2); at += 4)
    store<u32>(at, max(load<u32>(at), load<u32>(at, 4)), 4);
}

/** `index` is a group's: its best score, the bins to a unit of score, the last bin, and the address of its bins. */
function binOf(index: usize, score: f64): u32 {
  const place = (load<f64>(index) - score) * load<f64>(index, 8);
  if (!(place > 0)) return 0;
  if (place >= load<f64>(index, 16)) return wholeAt(index + 16);
  return u32(reinterpret<u64>(place + 4503599627370496.0));
}

/**
 * Cuts each group's range of scores into twice as many bins as it has levels, so that a search takes a step or two.
 * A bin holds the address of its first level, or of a later one. A level below all scores ends each group's.
 */
export function indexLevels(
  scores: usize,
  starts: usize,
  groups: usize,
  levels: usize,
  bins: usize,
  indexes: usize,
): void {
  for (let group: usize = 0; group < groups; group++) {
    const first = levels;
    const end = load<u32>(starts + (group << 2), 4);
    for (let mark = load<u32>(starts + (group << 2)); mark <= end; mark++) {
      const score = mark < end ? load<f64>(scores + (mark << 3)) : -Infinity;
      if (levels > first && load<f64>(levels - 16) == score) continue;
      store<f64>(levels, score);
      store<u32>(levels, mark, 8);
      store<u32>(levels, mark, 12);
      levels += 16;
    }
    const last = levels - 16;
    const lastBin = u32(last - first) >> 3;
    const scale = last > first ? f64(lastBin) / (load<f64>(first) - load<f64>(last - 16)) : 0;
    const index = indexes + (group << 5);
    store<f64>(index, load<f64>(first));
    store<f64>(index, scale < Infinity ? scale : 0, 8);
    store<f64>(index, f64(lastBin), 16);
    store<usize>(index, bins, 24);
    for (let bin: u32 = 0, level = first; bin <= lastBin + 1; bin++, bins += 4) {
      while (level < last && binOf(index, load<f64>(level)) < bin) level += 16;
      store<usize>(bins, level);
    }
  }
}

/**
 * Adds the detections from `firstRow` on that are no marks to the count and the least score of their gaps. They must
 * come in the order in which ties rank, so that a tie's place is after the marks that have been passed.
 */
export function countIntoGaps(
  groups: usize,
  scores: usize,
  count: i32,
  firstRow: i32,
  laterFirst: bool,
  indexes: usize,
  rows: usize,
  gaps: usize,
): void {
  const step = laterFirst ? -1 : 1;
  for (let i = laterFirst ? count - 1 : 0; u32(i) < u32(count); i += step) {
    const group = load<i32>(groups + (i << 2));
    if (group < 0) continue;
    const score = load<f64>(scores + (i << 3));
    const index = indexes + (group << 5);
    const bin = load<usize>(index, 24) + (binOf(index, score) << 2);
    let level = load<usize>(bin);
    for (let high = load<usize>(bin, 4); high - level > 32;) {
      const middle = level + (((high - level) >> 5) << 4);
      if (load<f64>(middle) > score) level = middle + 16;
      else high = middle;
    }
    level += usize(load<f64>(level) > score) << 4;
    level += usize(load<f64>(level) > score) << 4;
    const mark = load<u32>(level + (usize(load<f64>(level) == score) << 2), 8);
    if (load<i32>(rows + (mark << 2)) == firstRow + i) {
      store<u32>(level, mark + 1, 12);
      continue;
    }
    const gap = gaps + ((mark + group) << 4);
    store<f64>(gap, load<f64>(gap) + 1);
    v128.store64_lane(gap + 8, f64x2.pmin(v128.load64_zero(gap + 8), f64x2.splat(score)), 0);
  }
}
