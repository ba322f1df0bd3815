/** What may follow the core of a point: colour, near infrared, a wave packet and extra bytes. */
import { at, create, words } from './arena';
import { codeByteChange, Coder, codeRaw64, codeSymbol, encodes, noteChange } from './coder';
import { codeInteger, integerModels } from './integer';

@unmanaged
export class Attributes {
  /** The model of which bytes changed, then one for each byte. */
  colour: usize;
  infrared: usize;
  /** The model of the descriptor's index, then one for each way in which the last offset was given. */
  packet: usize;
  offsets: usize;
  sizes: usize;
  locations: usize;
  directions: usize;
  lastWay: u32;
  lastJump: i32;
  bytes: usize;
}

export function createAttributes(extraBytes: u32): Attributes {
  const models = create<Attributes>();
  models.colour = words(7);
  models.infrared = words(3);
  models.packet = words(5);
  models.offsets = integerModels(1);
  models.sizes = integerModels(1);
  models.locations = integerModels(1);
  models.directions = integerModels(3);
  models.bytes = words(extraBytes);
  return models;
}

/** A bit for each of `count` bytes that differs. */
function changedBytes(last: usize, next: usize, count: u32): u32 {
  return i8x16.bitmask(i8x16.ne(v128.load(last), v128.load(next))) & ((1 << count) - 1);
}

/** Codes byte `index` if it changed, expecting it to move by `trend`, and returns how far it moved. */
function codeShade<D>(
  coder: Coder,
  models: usize,
  changed: u32,
  index: u32,
  trend: i32,
  last: usize,
  next: usize,
): i32 {
  if (!((changed >> index) & 1)) return 0;
  const before = <i32>load<u8>(last + index);
  const predicted = min(max(before + trend, 0), 255);
  const shade = codeByteChange<D>(coder, at(models, index + 1), predicted, load<u8>(next + index));
  store<u8>(last + index, shade);
  return shade - before;
}

const COLOURED: u32 = 64;

export function codeColour<D>(coder: Coder, attributes: Attributes, last: usize, next: usize): void {
  const models = attributes.colour;
  let changed: u32 = 0;
  if (encodes<D>()) {
    const grey = load<u16>(next) == load<u16>(next, 2) && load<u16>(next) == load<u16>(next, 4);
    changed = changedBytes(last, next, 6) | (grey ? 0 : COLOURED);
    noteChange<D>(coder, changed != 0);
  }
  changed = codeSymbol<D>(coder, models, 128, changed);
  const redLow = codeShade<D>(coder, models, changed, 0, 0, last, next);
  const redHigh = codeShade<D>(coder, models, changed, 1, 0, last, next);
  if (!(changed & COLOURED)) {
    store<u32>(last, <u32>load<u16>(last) * 0x10001, 2);
    return;
  }
  const greenLow = codeShade<D>(coder, models, changed, 2, redLow, last, next);
  codeShade<D>(coder, models, changed, 4, (redLow + greenLow) / 2, last, next);
  const greenHigh = codeShade<D>(coder, models, changed, 3, redHigh, last, next);
  codeShade<D>(coder, models, changed, 5, (redHigh + greenHigh) / 2, last, next);
}

export function codeInfrared<D>(coder: Coder, attributes: Attributes, last: usize, next: usize): void {
  const changed = codeSymbol<D>(
    coder,
    attributes.infrared,
    4,
    encodes<D>() ? changedBytes(last, next, 2) : 0,
  );
  noteChange<D>(coder, changed != 0);
  codeShade<D>(coder, attributes.infrared, changed, 0, 0, last, next);
  codeShade<D>(coder, attributes.infrared, changed, 1, 0, last, next);
}

function codeWord<D>(coder: Coder, models: usize, context: u32, last: usize, next: usize): void {
  store<i32>(last, codeInteger<D, i32>(coder, models, context, load<i32>(last), load<i32>(next)));
}

/** The ways to give a packet's offset. */
const SAME = 0;
const FOLLOWS = 1;
const JUMPS = 2;
const ANEW = 3;

export function codeWavePacket<D>(coder: Coder, models: Attributes, last: usize, next: usize): void {
  noteChange<D>(coder, (changedBytes(last, next, 16) | changedBytes(last + 16, next + 16, 13)) != 0);
  store<u8>(last, codeSymbol<D>(coder, models.packet, 256, load<u8>(next)));

  let offset = load<i64>(last, 1);
  const size = <i64>load<u32>(last, 9);
  const jump = load<i64>(next, 1) - offset;
  const chosen = jump != <i64>(<i32>jump) ? ANEW : jump == 0 ? SAME : jump == size ? FOLLOWS : JUMPS;
  const way = codeSymbol<D>(coder, at(models.packet, 1 + models.lastWay), 4, chosen);
  models.lastWay = way;
  if (way == FOLLOWS) {
    offset += size;
  } else if (way == JUMPS) {
    models.lastJump = codeInteger<D, i32>(coder, models.offsets, 0, models.lastJump, <i32>jump);
    offset += models.lastJump;
  } else if (way == ANEW) {
    offset = codeRaw64<D>(coder, load<u64>(next, 1));
  }
  store<i64>(last, offset, 1);

  codeWord<D>(coder, models.sizes, 0, last + 9, next + 9);
  codeWord<D>(coder, models.locations, 0, last + 13, next + 13);
  for (let axis: u32 = 0; axis < 3; axis++) {
    codeWord<D>(coder, models.directions, axis, at(last + 17, axis), at(next + 17, axis));
  }
}

export function codeExtraByte<D>(
  coder: Coder,
  models: Attributes,
  index: u32,
  last: usize,
  next: usize,
): void {
  const before = load<u8>(last + index);
  const value = load<u8>(next + index);
  noteChange<D>(coder, value != before);
  store<u8>(last + index, codeByteChange<D>(coder, at(models.bytes, index), before, value));
}
