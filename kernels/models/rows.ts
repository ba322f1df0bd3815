// Binning rows, and sending them down trees.

function stepOver(edge: usize, value: f64, width: usize): usize {
  return edge + (width << 3) * <usize>(load<f64>(edge + ((width - 1) << 3)) < value);
}

/** Bin 0 is for NaN; any other is 1 plus the number of edges below the value. `edges` is 255 long, and ends in infinity. */
export function binColumn(values: usize, count: i32, edges: usize, bins: usize, stride: i32): void {
  for (let row = 0; row < count; row++) {
    const value = load<f64>(values + (row << 3));
    let edge = inline.always(stepOver(edges, value, 128));
    edge = inline.always(stepOver(edge, value, 64));
    edge = inline.always(stepOver(edge, value, 32));
    edge = inline.always(stepOver(edge, value, 16));
    edge = inline.always(stepOver(edge, value, 8));
    edge = inline.always(stepOver(edge, value, 4));
    edge = inline.always(stepOver(edge, value, 2));
    edge = inline.always(stepOver(edge, value, 1));
    store<u8>(bins + row * stride, ((edge - edges) >> 3) + <usize>(value == value));
  }
}

/** Copies `count` rows into columns that are `height` apart. */
export function transpose(bins: usize, count: i32, stride: i32, columns: usize, height: i32): void {
  for (let first = 0; first < count; first += 256) {
    const end = min(first + 256, count);
    for (let column = 0; column < stride; column++) {
      const to = columns + column * height;
      for (let row = first; row < end; row++) store<u8>(to + row, load<u8>(bins + row * stride + column));
    }
  }
}

/**
 * Adds the `width` values of each row's leaf to the row's scores, which are `classes` apart. All rows take a
 * step before any takes the next, so that no load waits for another. `work` has 12 bytes a row.
 */
export function addTree(
  nodes: usize,
  values: usize,
  width: i32,
  bins: usize,
  count: i32,
  stride: i32,
  scores: usize,
  classes: i32,
  work: usize,
): void {
  const leaves = work + (count << 3);
  for (let row = 0; row < count; row++) store<u64>(work + (row << 3), <u64>row);
  for (let end = leaves; end > work;) {
    let kept = work;
    for (let at = work; at < end; at += 8) {
      const row = load<i32>(at);
      const node = nodes + (load<i32>(at, 4) << 3);
      const test = load<i32>(node);
      const link = load<i32>(node, 4);
      store<i32>(leaves + (row << 2), link);
      store<i32>(kept, row);
      store<i32>(kept, link + <i32>(<i32>load<u8>(bins + row * stride + (test >> 8)) > (test & 255)), 4);
      kept += (<usize>(link >= 0)) << 3;
    }
    end = kept;
  }
  for (let row = 0; row < count; row++) {
    const from = values + ((~load<i32>(leaves + (row << 2)) * width) << 2);
    const to = scores + ((row * classes) << 3);
    for (let k = 0; k < width; k++)
      store<f64>(to + (k << 3), load<f64>(to + (k << 3)) + load<f32>(from + (k << 2)));
  }
}
