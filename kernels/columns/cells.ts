// Counts the pairs of a dictionary's index and a code from 0 to 255, in a table with a cell for each pair.

/** A bit for each of 16 values that differs from the next. */
function changes<T>(values: usize): u32 {
  let bits: u32 = 0;
  for (let part: usize = 0; part < sizeof<T>(); part++) {
    const at = values + 16 * part;
    const differs = v128.ne<T>(v128.load(at), v128.load(at + sizeof<T>()));
    bits |= u32(v128.bitmask<T>(differs)) << u32((16 / sizeof<T>()) * i32(part));
  }
  return bits;
}

function countAll<T>(indices: usize, codes: usize, count: usize, cells: usize, seen: usize): i32 {
  let others: u64 = 0;
  if (sizeof<T>() > 1)
    for (let row: usize = 0; row < count; row++) others |= <u64>load<T>(codes + row * sizeof<T>());
  if (others > 255) return -1;
  let found: usize = 0;
  // Adding to one cell row after row waits for each store, so a cell goes up once for each run.
  for (let start: usize = 0; start < count; start += 16) {
    let ends: u32 = (1 << (<u32>min(count - start, 16))) - 1;
    if (start + 16 < count)
      ends =
        0x8000 |
        inline.always(changes<u32>(indices + 4 * start)) |
        inline.always(changes<T>(codes + start * sizeof<T>()));
    for (let row = start; ends != 0; ends &= ends - 1) {
      const next = start + <usize>ctz(ends) + 1;
      const pair = (load<u32>(indices + (row << 2)) << 8) | load<u8>(codes + row * sizeof<T>());
      const cell = cells + ((<usize>pair) << 2);
      const before = load<u32>(cell);
      store<u32>(cell, before + <u32>(next - row));
      if (before == 0) store<u32>(seen + 4 * found++, <u32>row);
      row = next;
    }
  }
  return <i32>found;
}

/** Lists each cell's first row in `seen`, and returns their number; or −1, with no cell changed, if a code is too large. */
export function countCells(
  indices: usize,
  codes: usize,
  width: i32,
  count: usize,
  cells: usize,
  seen: usize,
): i32 {
  if (width == 1) return countAll<u8>(indices, codes, count, cells, seen);
  if (width == 2) return countAll<u16>(indices, codes, count, cells, seen);
  if (width == 4) return countAll<u32>(indices, codes, count, cells, seen);
  return countAll<u64>(indices, codes, count, cells, seen);
}
