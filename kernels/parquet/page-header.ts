// A page header, in Thrift's compact protocol. There are thousands in a file, and JavaScript that parses
// them is still cold when a short job ends.
import { afterVarint, readVarint, readZigzag } from './varint';

const CUT_OFF: usize = 0;
const DAMAGED: usize = 1;
const DEEPEST = 8;
const FIELDS: u64 = 9;

/** Stores the integers and flags of a structure at `row`, by id, and those of structures within it in later rows. */
function readStruct(at: usize, end: usize, row: usize, depth: i32): usize {
  if (depth > DEEPEST) return DAMAGED;
  let id: u64 = 0;
  while (at < end) {
    const header = <u64>load<u8>(at++);
    if (header == 0) return at;
    id += header >> 4;
    if (header >> 4 == 0) {
      id = readZigzag(at);
      at = afterVarint;
    }
    const kept = row != 0 && id > 0 && id < FIELDS;
    const wire = header & 15;
    let value: u64 = wire & 1;
    if (wire >= 4 && wire <= 6) {
      value = inline.always(readZigzag(at));
      at = afterVarint;
    } else if (wire == 8) {
      const length = readVarint(at);
      if (afterVarint > end || length > <u64>(end - afterVarint)) return CUT_OFF;
      at = afterVarint + <usize>length;
    } else if (wire == 12) {
      at = readStruct(at, end, kept && depth == 0 ? row + <usize>(id * FIELDS * 4) : 0, depth + 1);
      if (at <= DAMAGED) return at;
    } else if (wire != 1 && wire != 2) {
      return DAMAGED;
    }
    if (kept) {
      store<u32>(row + <usize>(id << 2), <u32>value);
      store<u32>(row, load<u32>(row) | ((<u32>1) << (<u32>id)));
    }
  }
  return CUT_OFF;
}

/**
 * Fills a table of 9 × 9 words: row 0 is the header, and row n the structure in its field n. Word 0 of a
 * row has a bit for each field that is there. Returns where the header ends; 0 if after `end`; 1 if damaged.
 */
export function readPageHeader(at: usize, end: usize, table: usize): usize {
  for (let row: u64 = 0; row < FIELDS; row++) store<u32>(table + <usize>(row * FIELDS * 4), 0);
  return readStruct(at, end, table, 0);
}
