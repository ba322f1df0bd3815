/** The models of a chunk are made on first use, one after the other, in memory that the caller owns. */

let top: usize = 0;

/** Several chunks may be open in a thread, so each call says where its own free memory begins. */
export function enterArena(address: usize): void {
  top = address;
}

export function arenaTop(): usize {
  return top;
}

/** Aligned to 16 bytes. The contents are unspecified. */
export function take(bytes: usize): usize {
  const address = top;
  top += (bytes + 15) & ~15;
  return address;
}

export function zeroed(bytes: usize): usize {
  const address = take(bytes);
  memory.fill(address, 0, bytes);
  return address;
}

export function create<T>(): T {
  return changetype<T>(zeroed(offsetof<T>()));
}

export function copyOf(source: usize, bytes: usize): usize {
  const address = take(bytes);
  memory.copy(address, source, bytes);
  return address;
}

/** An array of words. As a slot, a word holds the address of a model, or 0 until that is first needed. */
export function words(count: u32): usize {
  return zeroed(count << 2);
}

export function at(array: usize, index: u32): usize {
  return array + (index << 2);
}
