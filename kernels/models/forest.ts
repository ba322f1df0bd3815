// Grows one tree of a forest, depth first, by Gini impurity.
// An item is a row of the bootstrap sample, in 8 bytes: the row, four times its class, and how often it was drawn.
// A histogram has for each bin a count for each class, padded to whole vectors: `span` bytes.
const MOST_DEPTH = 64;

let state: u64 = 0;
let span = 0;
let weights: usize = 0;
let histogram: usize = 0;
let isUsed: usize = 0;
let usedBins: usize = 0;
let totals: usize = 0;
let lefts: usize = 0;
let bestScore: f32 = 0;
let bestTest = 0;

/** SplitMix64. */
function below(bound: i32): i32 {
  state += 0x9e3779b97f4a7c15;
  let z = state;
  z = (z ^ (z >> 30)) * 0xbf58476d1ce4e5b9;
  z = (z ^ (z >> 27)) * 0x94d049bb133111eb;
  return <i32>((((z ^ (z >> 31)) >> 32) * <u64>bound) >> 32);
}

function spanOf(classes: i32): i32 {
  return ((classes + 3) >> 2) << 4;
}

export function forestWorkBytes(features: i32, classes: i32): i32 {
  return 258 * spanOf(classes) + 512 + 16 * (MOST_DEPTH + 2) + 4 * features;
}

/** Draws `rows` times, and returns the end of the items. */
function bootstrap(labels: usize, rows: i32, items: usize, draws: usize): usize {
  memory.fill(draws, 0, rows);
  for (let draw = 0; draw < rows; draw++) {
    const at = draws + inline.always(below(rows));
    store<u8>(at, load<u8>(at) + 1);
  }
  let end = items;
  for (let row = 0; row < rows; row++) {
    const times = load<u8>(draws + row);
    store<i32>(end, row);
    store<u16>(end, (<i32>load<u8>(labels + row)) << 2, 4);
    store<u16>(end, times, 6);
    end += (<usize>(times > 0)) << 3;
  }
  return end;
}

function isPure(from: usize, to: usize): bool {
  const first = load<u16>(from, 4);
  for (let item = from + 8; item < to; item += 8) if (load<u16>(item, 4) != first) return false;
  return true;
}

/** Fills the histogram and the totals, lists the bins that hold rows, and returns their number. */
function countBins(column: usize, from: usize, to: usize): i32 {
  const counts = histogram;
  const flags = isUsed;
  const width = span;
  for (let item = from; item < to; item += 8) {
    const bin = <i32>load<u8>(column + load<i32>(item));
    const at = counts + bin * width + load<u16>(item, 4);
    store<i32>(at, load<i32>(at) + load<u16>(item, 6));
    store<u8>(flags + bin, 255);
  }
  let used = 0;
  for (let first = 0; first < 256; first += 32) {
    let mask = i8x16.bitmask(v128.load(flags + first)) | (i8x16.bitmask(v128.load(flags + first, 16)) << 16);
    v128.store(flags + first, i32x4.splat(0));
    v128.store(flags + first, i32x4.splat(0), 16);
    for (; mask; mask &= mask - 1) store<u8>(usedBins + used++, first + ctz(mask));
  }
  for (let lane = 0; lane < width; lane += 16) {
    let sum = i32x4.splat(0);
    for (let i = 0; i < used; i++)
      sum = i32x4.add(sum, v128.load(counts + <i32>load<u8>(usedBins + i) * width + lane));
    v128.store(totals + lane, sum);
    v128.store(lefts + lane, i32x4.splat(0));
  }
  return used;
}

/** How many of the used bins, from the one at `first` on in steps of `step`, it takes to hold `least` rows. */
function binsHolding(least: i32, first: i32, step: i32, used: i32): i32 {
  let taken = 0;
  for (let held = 0; held < least && taken < used; taken++) {
    const counts = histogram + <i32>load<u8>(usedBins + first + taken * step) * span;
    for (let at = 0; at < span; at += 4) held += load<i32>(counts + at);
  }
  return taken;
}

/** The sums of neighbouring lanes: two of `a`, then two of `b`. */
function pairSums(a: v128, b: v128): v128 {
  return f32x4.add(v128.shuffle<f32>(a, b, 0, 2, 4, 6), v128.shuffle<f32>(a, b, 1, 3, 5, 7));
}

/** Tries each cut between used bins, and clears the histogram. A side scores its squared class weights over its weight. */
function scanBins(feature: i32, used: i32, leastRows: i32): void {
  const first = leastRows > 1 ? binsHolding(leastRows, 0, 1, used) - 1 : 0;
  const end = used - (leastRows > 1 ? binsHolding(leastRows, used - 1, -1, used) : 1);
  const zero = i32x4.splat(0);
  for (let i = 0; i < used; i++) {
    const bin = <i32>load<u8>(usedBins + i);
    const counts = histogram + bin * span;
    let left = zero;
    let right = zero;
    let leftSquares = zero;
    let rightSquares = zero;
    for (let lane = 0; lane < span; lane += 16) {
      const rows = i32x4.add(v128.load(lefts + lane), v128.load(counts + lane));
      v128.store(lefts + lane, rows);
      v128.store(counts + lane, zero);
      const weight = v128.load(weights + lane);
      const l = f32x4.mul(f32x4.convert_i32x4_s(rows), weight);
      const r = f32x4.mul(f32x4.convert_i32x4_s(i32x4.sub(v128.load(totals + lane), rows)), weight);
      left = f32x4.add(left, l);
      right = f32x4.add(right, r);
      leftSquares = f32x4.add(leftSquares, f32x4.mul(l, l));
      rightSquares = f32x4.add(rightSquares, f32x4.mul(r, r));
    }
    if (i < first || i >= end) continue;
    const sums = inline.always(
      pairSums(inline.always(pairSums(leftSquares, rightSquares)), inline.always(pairSums(left, right))),
    );
    const sides = f32x4.div(sums, v128.shuffle<f32>(sums, sums, 2, 3, 2, 3));
    const score = f32x4.extract_lane(sides, 0) + f32x4.extract_lane(sides, 1);
    if (score > bestScore) {
      bestScore = score;
      // Halfway to the next used bin.
      bestTest = (feature << 8) | ((bin + <i32>load<u8>(usedBins + i, 1) - 1) >> 1);
    }
  }
}

function unsplitScore(): f64 {
  let sum: f64 = 0;
  let squares: f64 = 0;
  for (let at = 0; at < span; at += 4) {
    const weight = <f64>load<i32>(totals + at) * load<f32>(weights + at);
    sum += weight;
    squares += weight * weight;
  }
  return squares / sum;
}

function partitionItems(column: usize, bin: i32, from: usize, to: usize, spare: usize): usize {
  let left = from;
  let right = spare;
  for (let at = from; at < to; at += 8) {
    const item = load<u64>(at);
    const step = (<usize>(<i32>load<u8>(column + <i32>item) > bin)) << 3;
    store<u64>(left, item);
    store<u64>(right, item);
    left += 8 - step;
    right += step;
  }
  for (let at = spare; at < right; at += 8) store<u64>(left + (at - spare), load<u64>(at));
  return left;
}

function push(top: usize, node: usize, from: usize, to: usize, depth: i32): usize {
  v128.store(top, i32x4(<i32>node, <i32>from, <i32>to, depth));
  return top + 16;
}

/**
 * `columns` has `rows` bins for each feature, and then the classes. `classWeights` is padded with zeros to whole
 * vectors. `items` has 16 bytes a row. Writes the nodes and the end of each leaf's items, adds each split's gain
 * to its feature's in `gains`, and returns the number of leaves.
 */
export function growTree(
  columns: usize,
  rows: i32,
  features: i32,
  classes: i32,
  classWeights: usize,
  tried: i32,
  mostDepth: i32,
  leastRows: i32,
  seed: u32,
  tree: u32,
  work: usize,
  items: usize,
  nodes: usize,
  leafEnds: usize,
  gains: usize,
): i32 {
  state = ((<u64>seed) << 32) | tree;
  state = ((<u64>below(i32.MAX_VALUE)) << 32) ^ state ^ below(i32.MAX_VALUE);
  span = spanOf(classes);
  weights = classWeights;
  memory.fill(work, 0, forestWorkBytes(features, classes));
  histogram = work;
  totals = histogram + 256 * span;
  lefts = totals + span;
  isUsed = lefts + span;
  usedBins = isUsed + 256;
  const stack = usedBins + 256;
  const shuffled = stack + 16 * (MOST_DEPTH + 2);
  for (let feature = 0; feature < features; feature++) store<i32>(shuffled + (feature << 2), feature);

  const spare = items + (rows << 3) + 8;
  let top = push(stack, nodes, items, bootstrap(columns + features * rows, rows, items, spare), 0);
  let count = 1;
  let leaves = 0;
  while (top > stack) {
    top -= 16;
    const node = load<usize>(top);
    const from = load<usize>(top, 4);
    const to = load<usize>(top, 8);
    const depth = load<i32>(top, 12);
    bestScore = -1;
    if (depth < mostDepth && !isPure(from, to)) {
      // A feature that is constant in the node does not count as tried.
      for (let drawn = 0, varied = 0; drawn < features && varied < tried; drawn++) {
        const slot = shuffled + ((drawn + below(features - drawn)) << 2);
        const feature = load<i32>(slot);
        store<i32>(slot, load<i32>(shuffled + (drawn << 2)));
        store<i32>(shuffled + (drawn << 2), feature);
        const used = countBins(columns + feature * rows, from, to);
        scanBins(feature, used, leastRows);
        varied += <i32>(used > 1);
      }
    }
    if (bestScore < 0) {
      store<i32>(node, 0);
      store<i32>(node, ~leaves, 4);
      store<usize>(leafEnds + (leaves++ << 2), to);
      continue;
    }
    const gain = gains + ((bestTest >> 8) << 3);
    store<f64>(gain, load<f64>(gain) + max<f64>(0, bestScore - unsplitScore()));
    store<i32>(node, bestTest);
    store<i32>(node, count, 4);
    const middle = partitionItems(columns + (bestTest >> 8) * rows, bestTest & 255, from, to, spare);
    top = push(top, nodes + ((count + 1) << 3), middle, to, depth + 1);
    top = push(top, nodes + (count << 3), from, middle, depth + 1);
    count += 2;
  }
  return leaves;
}

/** Each class's share of the weight in each leaf of the tree that was grown last. */
export function leafShares(items: usize, leafEnds: usize, leaves: i32, classes: i32, shares: usize): void {
  memory.fill(shares, 0, (leaves * classes) << 2);
  for (let leaf = 0, item = items; leaf < leaves; leaf++, shares += classes << 2) {
    for (const end = load<usize>(leafEnds + (leaf << 2)); item < end; item += 8) {
      const at = shares + load<u16>(item, 4);
      store<f32>(at, load<f32>(at) + <f32>load<u16>(item, 6));
    }
    let sum: f32 = 0;
    for (let at = 0; at < classes << 2; at += 4) sum += load<f32>(shares + at) * load<f32>(weights + at);
    for (let at = 0; at < classes << 2; at += 4)
      store<f32>(shares + at, (load<f32>(shares + at) * load<f32>(weights + at)) / sum);
  }
}
