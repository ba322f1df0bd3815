/** Where the last `readVarint` stopped. It may lie up to 10 bytes past the data, so callers check it. */
export let afterVarint: usize = 0;

export function readVarint(at: usize): u64 {
  let value: u64 = 0;
  for (let shift: u64 = 0; shift < 70; shift += 7) {
    const byte = <u64>load<u8>(at++);
    value |= (byte & 127) << shift;
    if (byte < 128) break;
  }
  afterVarint = at;
  return value;
}

export function readZigzag(at: usize): u64 {
  const folded = readVarint(at);
  return (folded >> 1) ^ (0 - (folded & 1));
}
