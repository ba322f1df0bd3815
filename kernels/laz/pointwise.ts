/** Point formats 0 to 5: all fields of a point go through one coder. */
import { at, copyOf, create, take, words } from './arena';
import { Attributes, codeColour, codeExtraByte, codeWavePacket, createAttributes } from './attributes';
import { Chunk, coderOf, copyOver } from './chunk';
import { codeByteChange, Coder, codeSymbol, encodes } from './coder';
import { codeGpsTime, createGpsTime, GpsTime } from './gps-time';
import { codeInteger, integerModels } from './integer';
import { createPosition, kindOfReturn, Position } from './position';

// Offsets in a record.
export const INTENSITY: usize = 12;
export const RETURNS: usize = 14;
export const CLASS: usize = 15;
export const ANGLE: usize = 16;
export const USER_DATA: usize = 17;
export const SOURCE: usize = 18;

@unmanaged
class Pointwise {
  last: usize;
  kinds: usize;
  changes: usize;
  returns: usize;
  classes: usize;
  angles: usize;
  userData: usize;
  intensity: usize;
  /** The last intensity of each kind of return. */
  intensities: usize;
  source: usize;
  position: Position;
  gpsTime: GpsTime;
  attributes: Attributes;
}

/** The kind of each return number (across) for each number of returns (down). */
function createKinds(): usize {
  const table = take(64);
  store<u64>(table, 0xfedcba98 << 32, 0);
  store<u64>(table, 0xe0136aa9 << 32, 8);
  store<u64>(table, 0xd1247bba << 32, 16);
  store<u64>(table, 0xc3458ccb << 32, 24);
  store<u64>(table, 0xb6789ddc << 32, 32);
  store<u64>(table, 0xaabcdeed << 32, 40);
  store<u64>(table, 0x9abcdefe << 32, 48);
  store<u64>(table, 0x89abcdef << 32, 56);
  return table;
}

export function beginPointwise(chunk: Chunk, first: usize): usize {
  const models = create<Pointwise>();
  models.last = copyOf(first, chunk.recordLength);
  models.kinds = createKinds();
  models.changes = words(1);
  models.returns = words(256);
  models.classes = words(256);
  models.angles = words(2);
  models.userData = words(256);
  models.intensity = integerModels(4);
  models.intensities = words(16);
  models.source = integerModels(1);
  models.position = createPosition(0);
  models.gpsTime = createGpsTime(load<i64>(first + chunk.gpsTime));
  models.attributes = createAttributes(chunk.recordLength - chunk.extra);
  return changetype<usize>(models);
}

/** A byte, under the model that its last value selects. */
export function codeByteAfter<D>(coder: Coder, models: usize, last: usize, next: usize): void {
  store<u8>(last, codeSymbol<D>(coder, at(models, load<u8>(last)), 256, load<u8>(next)));
}

function kindOf(models: Pointwise, point: usize): u32 {
  const returns = <u32>load<u8>(point, RETURNS);
  return kindOfReturn(models.kinds, (returns >> 3) & 7, returns & 7);
}

function changesOf(models: Pointwise, last: usize, next: usize): u32 {
  const intensity = load<u16>(at(models.intensities, kindOf(models, next)));
  return (
    (u32(load<u8>(last, RETURNS) != load<u8>(next, RETURNS)) << 5) |
    (u32(intensity != load<u16>(next, INTENSITY)) << 4) |
    (u32(load<u8>(last, CLASS) != load<u8>(next, CLASS)) << 3) |
    (u32(load<u8>(last, ANGLE) != load<u8>(next, ANGLE)) << 2) |
    (u32(load<u8>(last, USER_DATA) != load<u8>(next, USER_DATA)) << 1) |
    u32(load<u16>(last, SOURCE) != load<u16>(next, SOURCE))
  );
}

function codeCore<D>(coder: Coder, models: Pointwise, last: usize, next: usize): void {
  const changes = codeSymbol<D>(coder, models.changes, 64, encodes<D>() ? changesOf(models, last, next) : 0);
  if (changes & 32) codeByteAfter<D>(coder, models.returns, last + RETURNS, next + RETURNS);
  const returns = <u32>load<u8>(last, RETURNS);
  const kind = kindOf(models, last);
  const intensity = at(models.intensities, kind);
  if (changes & 16) {
    const wanted = load<u16>(next, INTENSITY);
    store<u16>(
      intensity,
      codeInteger<D, i16>(coder, models.intensity, min<u32>(kind, 3), load<u16>(intensity), wanted),
    );
  }
  store<u16>(last, load<u16>(intensity), INTENSITY);
  if (changes & 8) codeByteAfter<D>(coder, models.classes, last + CLASS, next + CLASS);
  if (changes & 4) {
    const model = at(models.angles, (returns >> 6) & 1);
    store<u8>(last, codeByteChange<D>(coder, model, load<u8>(last, ANGLE), load<u8>(next, ANGLE)), ANGLE);
  }
  if (changes & 2) codeByteAfter<D>(coder, models.userData, last + USER_DATA, next + USER_DATA);
  if (changes & 1) {
    const source = codeInteger<D, i16>(
      coder,
      models.source,
      0,
      load<u16>(last, SOURCE),
      load<u16>(next, SOURCE),
    );
    store<u16>(last, source, SOURCE);
  }
  models.position.code<D>(coder, coder, kind, returns & 7, (returns >> 3) & 7, last, next);
}

export function codePointwise<D>(chunk: Chunk, record: usize): void {
  const models = changetype<Pointwise>(chunk.models);
  const coder = coderOf(chunk, 0);
  const last = models.last;
  const attributes = models.attributes;
  codeCore<D>(coder, models, last, record);
  if (chunk.gpsTime) {
    store<i64>(
      last + chunk.gpsTime,
      codeGpsTime<D>(coder, models.gpsTime, 1, load<i64>(record + chunk.gpsTime)),
    );
  }
  if (chunk.colour) codeColour<D>(coder, attributes, last + chunk.colour, record + chunk.colour);
  if (chunk.wavePacket)
    codeWavePacket<D>(coder, attributes, last + chunk.wavePacket, record + chunk.wavePacket);
  for (let index: u32 = 0; index < chunk.recordLength - chunk.extra; index++) {
    codeExtraByte<D>(coder, attributes, index, last + chunk.extra, record + chunk.extra);
  }
  if (!encodes<D>()) copyOver(record, last, chunk.recordLength);
}
