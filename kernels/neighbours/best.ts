// The k best candidates of one query, by squared distance and then by row, kept where they are to be output.
// A short list stays sorted. A long one is a heap with the worst on top, until `finish` sorts it.

const MOST_SORTED = 96;

let squares: usize = 0;
let rows: usize = 0;
let size = 0;
let room = 0;
/** A candidate that is farther than this need not be offered. */
export let limit: f64 = 0;

export function begin(squaresAt: usize, rowsAt: usize, k: i32, bound: f64): void {
  squares = squaresAt;
  rows = rowsAt;
  size = 0;
  room = k;
  limit = bound;
}

function precedes(square: f64, row: i32, at: i32): bool {
  const other = load<f64>(squares + (at << 3));
  return square < other || (square == other && row < load<i32>(rows + (at << 2)));
}

function put(at: i32, square: f64, row: i32): void {
  store<f64>(squares + (at << 3), square);
  store<i32>(rows + (at << 2), row);
}

function move(from: i32, to: i32): void {
  inline.always(put(to, load<f64>(squares + (from << 3)), load<i32>(rows + (from << 2))));
}

function replaceTop(square: f64, row: i32, count: i32): void {
  let at = 0;
  for (let child = 1; child < count; child = 2 * at + 1) {
    if (
      child + 1 < count &&
      precedes(load<f64>(squares + (child << 3)), load<i32>(rows + (child << 2)), child + 1)
    )
      child++;
    if (!precedes(square, row, child)) break;
    move(child, at);
    at = child;
  }
  put(at, square, row);
}

function offerToHeap(square: f64, row: i32): void {
  if (size < room) {
    let at = size++;
    for (; at > 0 && !precedes(square, row, (at - 1) >> 1); at = (at - 1) >> 1) move((at - 1) >> 1, at);
    put(at, square, row);
  } else if (precedes(square, row, 0)) replaceTop(square, row, size);
  if (size == room) limit = load<f64>(squares);
}

/** Takes the candidates `from .. to`, each an f64 and a row in 16 bytes. No row may be offered twice. */
export function offer(from: usize, to: usize): void {
  const k = room;
  if (k > MOST_SORTED) {
    for (; from < to; from += 16) offerToHeap(load<f64>(from), load<i32>(from, 8));
    return;
  }
  // Locals, since a global is read from memory each time.
  const firstSquare = squares;
  const firstRow = rows;
  let count = size;
  for (; from < to; from += 16) {
    const square = load<f64>(from);
    const row = load<i32>(from, 8);
    if (count < k) count++;
    else if (!inline.always(precedes(square, row, k - 1))) continue;
    let squareAt = firstSquare + ((count - 1) << 3);
    let rowAt = firstRow + ((count - 1) << 2);
    for (; squareAt > firstSquare; squareAt -= 8, rowAt -= 4) {
      const other = load<f64>(squareAt - 8);
      const otherRow = load<i32>(rowAt - 4);
      if (other <= square && (other < square || otherRow < row)) break;
      store<f64>(squareAt, other);
      store<i32>(rowAt, otherRow);
    }
    store<f64>(squareAt, square);
    store<i32>(rowAt, row);
  }
  size = count;
  if (count == k) limit = load<f64>(firstSquare + ((k - 1) << 3));
}

/** Leaves the list sorted, and returns its length. */
export function finish(): i32 {
  for (let last = room > MOST_SORTED ? size - 1 : 0; last > 0; last--) {
    const square = load<f64>(squares + (last << 3));
    const row = load<i32>(rows + (last << 2));
    move(0, last);
    replaceTop(square, row, last);
  }
  return size;
}
