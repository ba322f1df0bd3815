// Decodes one simple page after another, with no return to JavaScript in between. A simple page is of
// version 1, stored or Snappy-compressed, plain or dictionary-coded, with fixed-width values and no nulls.
// Decoding stops at any other page, damaged ones included, and leaves it to the general reader.
import { snappyDecompress } from '../codecs/snappy';
import { hybridRuns, unpackHybrid } from './hybrid';
import { readPageHeader } from './page-header';
import { gather } from './values';

// The caller's description of the chunk, in 32-bit words. See src/formats/parquet/simple-pages.ts.
const AT = 0;
const END = 4;
const UNREAD_SLOTS = 8;
const RUNS = 12;
const CHECKSUMS = 16;
const IS_SNAPPY = 20;
const HIGHEST_LEVEL = 24;
const VALUE_BYTES = 28;
const TAKES_PLAIN = 32;
const DICTIONARY = 36;
const DICTIONARY_LENGTH = 40;

// The scratch memory: a header's fields, the pages' checksums, a page's indices, and its bytes.
const HEADER = 0;
const DATA_HEADER = 5 * 9 * 4;
const LEVEL_RUN = 384;
const CHECKSUM_LIST = 512;
const MOST_CHECKSUMS: u32 = 128;
const INDICES = 2048;
const MOST_SLOTS: u32 = 1 << 16;
const BODY: usize = INDICES + 4 * MOST_SLOTS + 64;
const MOST_BODY_BYTES: u32 = 4 * MOST_SLOTS + 4096;

const PLAIN = 0;
const PLAIN_DICTIONARY = 2;
const RLE = 3;
const RLE_DICTIONARY = 8;
const SHORTEST_MEAN_RUN: u32 = 64;

export function simpleScratchBytes(): usize {
  return BODY + MOST_BODY_BYTES;
}

export function simpleChecksumsOffset(): usize {
  return CHECKSUM_LIST;
}

function expand(chunk: usize, source: usize, stored: usize, to: usize, bytes: usize): bool {
  if (load<u32>(chunk, IS_SNAPPY) != 0) return snappyDecompress(source, stored, to, bytes);
  if (stored == bytes) memory.copy(to, source, bytes);
  return stored == bytes;
}

/** Where the values start, or 0 unless the levels say that none is null. */
function skipLevels(chunk: usize, scratch: usize, at: usize, end: usize, slots: u32): usize {
  const highest = load<u32>(chunk, HIGHEST_LEVEL);
  if (highest == 0) return at;
  if (end - at < 4 || <usize>load<u32>(at) > end - at - 4) return 0;
  const after = at + 4 + load<u32>(at);
  const runs = hybridRuns(at + 4, after, 32 - clz(highest), slots, highest + 1, scratch + LEVEL_RUN, 1);
  return runs == 1 && load<u32>(scratch, LEVEL_RUN) == highest ? after : 0;
}

/** Expands the page so that its values land at `to`, and puts back what its levels overwrote before that. */
function plainPage(chunk: usize, scratch: usize, source: usize, slots: u32, to: usize): bool {
  const bytes: usize = load<u32>(scratch, HEADER + 8);
  const start = to + slots * load<u32>(chunk, VALUE_BYTES) - bytes;
  if (load<u32>(chunk, TAKES_PLAIN) == 0 || to - start > 16) return false;
  const before = v128.load(to - 16);
  const isSimple =
    expand(chunk, source, load<u32>(scratch, HEADER + 12), start, bytes) &&
    skipLevels(chunk, scratch, start, start + bytes, slots) == to;
  v128.store(to - 16, before);
  return isSimple;
}

/** Where a page's indices start, with their width, or 0. They end at `BODY` plus the page's plain size. */
function openIndices(chunk: usize, scratch: usize, source: usize, slots: u32): usize {
  const bytes = load<u32>(scratch, HEADER + 8);
  const body = scratch + BODY;
  if (load<u32>(chunk, DICTIONARY) == 0 || bytes > MOST_BODY_BYTES) return 0;
  if (!expand(chunk, source, load<u32>(scratch, HEADER + 12), body, bytes)) return 0;
  const at = skipLevels(chunk, scratch, body, body + bytes, slots);
  return at != 0 && at < body + bytes && load<u8>(at) <= 32 ? at : 0;
}

function indexedPage(chunk: usize, scratch: usize, source: usize, slots: u32, to: usize): bool {
  const at = openIndices(chunk, scratch, source, slots);
  const end = scratch + BODY + load<u32>(scratch, HEADER + 8);
  const indices = scratch + INDICES;
  if (
    at == 0 ||
    !unpackHybrid(at + 1, end, load<u8>(at), slots, load<u32>(chunk, DICTIONARY_LENGTH), indices)
  ) {
    return false;
  }
  gather(load<u32>(chunk, DICTIONARY), load<u32>(chunk, VALUE_BYTES), indices, slots, to);
  return true;
}

/** Appends the page's runs, pairs of an entry and an end, to those at `target`. `done` values precede them. */
function runsPage(chunk: usize, scratch: usize, source: usize, slots: u32, target: usize, done: u32): bool {
  const at = openIndices(chunk, scratch, source, slots);
  if (at == 0) return false;
  const end = scratch + BODY + load<u32>(scratch, HEADER + 8);
  const to = target + 8 * load<u32>(chunk, RUNS);
  const limit = load<u32>(chunk, DICTIONARY_LENGTH);
  const runs = hybridRuns(at + 1, end, load<u8>(at), slots, limit, to, slots / SHORTEST_MEAN_RUN);
  if (runs <= 0) return false;
  for (let run = 0; run < runs; run++) store<u32>(to + 8 * run, load<u32>(to + 8 * run, 4) + done, 4);
  store<u32>(chunk, load<u32>(chunk, RUNS) + runs, RUNS);
  return true;
}

/**
 * Decodes whole pages until there are `wanted` values, never more than `room`, and returns their number.
 * `asRuns` takes only pages of long runs. Pages with a checksum are listed as address, length and sum.
 */
export function decodeSimplePages(
  chunk: usize,
  scratch: usize,
  wanted: u32,
  room: u32,
  target: usize,
  asRuns: bool,
): u32 {
  const end: usize = load<u32>(chunk, END);
  const limit = min(room, load<u32>(chunk, UNREAD_SLOTS));
  let done: u32 = 0;
  let checksums: u32 = 0;
  store<u32>(chunk, 0, RUNS);
  while (done < wanted && checksums < MOST_CHECKSUMS) {
    const source = readPageHeader(load<u32>(chunk, AT), end, scratch + HEADER);
    // Fields 1 to 3 are the type and the sizes; in the data header, 1 to 4 are the count and the encodings.
    const isWhole = (load<u32>(scratch, HEADER) & 14) == 14 && (load<u32>(scratch, DATA_HEADER) & 30) == 30;
    if (source <= 1 || !isWhole || load<u32>(scratch, HEADER + 4) != 0) break;
    const stored = load<u32>(scratch, HEADER + 12);
    const slots = load<u32>(scratch, DATA_HEADER + 4);
    if (<usize>stored > end - source || slots == 0 || slots > min(MOST_SLOTS, limit - done)) break;
    if (load<u32>(chunk, HIGHEST_LEVEL) > 0 && load<u32>(scratch, DATA_HEADER + 12) != RLE) break;

    const encoding = load<u32>(scratch, DATA_HEADER + 8);
    const to = target + done * load<u32>(chunk, VALUE_BYTES);
    if (encoding == RLE_DICTIONARY || encoding == PLAIN_DICTIONARY) {
      const isDecoded = asRuns
        ? runsPage(chunk, scratch, source, slots, target, done)
        : indexedPage(chunk, scratch, source, slots, to);
      if (!isDecoded) break;
    } else if (asRuns || encoding != PLAIN || !plainPage(chunk, scratch, source, slots, to)) {
      break;
    }
    if ((load<u32>(scratch, HEADER) & 16) != 0) {
      const entry = scratch + CHECKSUM_LIST + 12 * checksums++;
      store<u32>(entry, source);
      store<u32>(entry, stored, 4);
      store<u32>(entry, load<u32>(scratch, HEADER + 16), 8);
    }
    store<u32>(chunk, source + stored, AT);
    done += slots;
  }
  store<u32>(chunk, checksums, CHECKSUMS);
  return done;
}
