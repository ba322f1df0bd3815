/**
 * Point formats 6 to 10: each field has a coder of its own, its layer, which a reader may skip. Each of
 * the four scanner channels has its own models and its own last point.
 */
import { at, copyOf, create, take, words } from './arena';
import {
  Attributes,
  codeColour,
  codeExtraByte,
  codeInfrared,
  codeWavePacket,
  createAttributes,
} from './attributes';
import { Chunk, coderOf, copyOver } from './chunk';
import { Coder, codeSymbol, encodes, noteChange } from './coder';
import { codeGpsTime, createGpsTime, GpsTime } from './gps-time';
import { codeInteger, integerModels } from './integer';
import { createPosition, kindOfReturn, Position } from './position';

// Offsets in a record.
const INTENSITY: usize = 12;
const RETURNS: usize = 14;
const FLAGS: usize = 15;
const CLASS: usize = 16;
const USER_DATA: usize = 17;
const ANGLE: usize = 18;
const SOURCE: usize = 20;
const TIME: usize = 22;
const CORE_BYTES: u32 = 30;

enum Layer {
  XY,
  Z,
  Class,
  Flags,
  Intensity,
  Angle,
  UserData,
  Source,
  Time,
  Attributes,
}

/** The bits of a point's first symbol. The two lowest tell how the return number moved. */
enum Changed {
  Returns = 4,
  Angle = 8,
  Time = 16,
  Source = 32,
  Channel = 64,
}

@unmanaged
class Channel {
  last: usize;
  timeChanged: u32;
  changes: usize;
  nextChannel: usize;
  returns: usize;
  returnNumbers: usize;
  returnJump: usize;
  classes: usize;
  flags: usize;
  userData: usize;
  intensity: usize;
  /** The last intensity for each place in a pulse, with and without a change of time. */
  intensities: usize;
  angle: usize;
  source: usize;
  position: Position;
  gpsTime: GpsTime;
}

/** The attributes' own share of a channel. */
@unmanaged
class Tail {
  last: usize;
  models: Attributes;
}

@unmanaged
class Layered {
  kinds: usize;
  channels: usize;
  channel: Channel;
  tails: usize;
  tail: Tail;
}

/** The kind of each return number (across) for each number of returns (down). */
function createKinds(): usize {
  const table = take(128);
  store<u64>(table, 0x0123453445555555, 0);
  store<u64>(table, 0x1013333333333333, 8);
  store<u64>(table, 0x2124444444433333, 16);
  store<u64>(table, 0x3345444444444444, 24);
  store<u64>(table, 0x4344544444444444, 32);
  store<u64>(table, 0x5344454444444444, 40);
  store<u64>(table, 0x3344445444444444, 48);
  store<u64>(table, 0x4344444544444444, 56);
  store<u64>(table, 0x4344444454444444, 64);
  store<u64>(table, 0x5344444445444444, 72);
  store<u64>(table, 0x5344444444544444, 80);
  store<u64>(table, 0x5334444444455444, 88);
  store<u64>(table, 0x5334444444455544, 96);
  store<u64>(table, 0x5334444444445554, 104);
  store<u64>(table, 0x5334444444444555, 112);
  store<u64>(table, 0x5334444444444455, 120);
  return table;
}

function channelNumber(point: usize): u32 {
  return ((<u32>load<u8>(point, FLAGS)) >> 4) & 3;
}

/** A channel that is new to the chunk carries on from the point `before`. */
function channelOf(models: Layered, number: u32, before: usize): Channel {
  const slot = at(models.channels, number);
  if (load<usize>(slot)) return load<Channel>(slot);
  const channel = create<Channel>();
  channel.last = copyOf(before, CORE_BYTES);
  store<u8>(channel.last, (load<u8>(before, FLAGS) & 0xcf) | (number << 4), FLAGS);
  channel.changes = words(8);
  channel.nextChannel = words(1);
  channel.returns = words(16);
  channel.returnNumbers = words(16);
  channel.returnJump = words(1);
  channel.classes = words(64);
  channel.flags = words(64);
  channel.userData = words(64);
  channel.intensity = integerModels(4);
  channel.intensities = words(8);
  for (let i = 0; i < 8; i++) store<u16>(at(channel.intensities, i), load<u16>(before, INTENSITY));
  channel.angle = integerModels(2);
  channel.source = integerModels(1);
  channel.position = createPosition(load<i32>(before, 8));
  channel.gpsTime = createGpsTime(load<i64>(before, TIME));
  store<Channel>(slot, channel);
  return channel;
}

function createTail(chunk: Chunk, slot: usize, before: usize): Tail {
  const tail = create<Tail>();
  tail.last = copyOf(before, chunk.recordLength);
  tail.models = createAttributes(chunk.recordLength - chunk.extra);
  store<Tail>(slot, tail);
  return tail;
}

export function beginLayered(chunk: Chunk, first: usize): usize {
  const models = create<Layered>();
  models.kinds = createKinds();
  models.channels = words(4);
  models.channel = channelOf(models, channelNumber(first), first);
  models.tails = words(4);
  models.tail = createTail(chunk, at(models.tails, channelNumber(first)), first);
  coderOf(chunk, Layer.XY).needed = coderOf(chunk, Layer.Z).needed = true;
  return changetype<usize>(models);
}

function changesOf(models: Layered, next: usize): u32 {
  const channel = load<usize>(at(models.channels, channelNumber(next)));
  const last = (channel ? changetype<Channel>(channel) : models.channel).last;
  const before = <u32>load<u8>(last, RETURNS);
  const returns = <u32>load<u8>(next, RETURNS);
  const moved = (returns - before) & 15;
  return (
    (channel != changetype<usize>(models.channel) ? Changed.Channel : 0) |
    (load<u16>(last, SOURCE) != load<u16>(next, SOURCE) ? Changed.Source : 0) |
    (load<u64>(last, TIME) != load<u64>(next, TIME) ? Changed.Time : 0) |
    (load<u16>(last, ANGLE) != load<u16>(next, ANGLE) ? Changed.Angle : 0) |
    (before >> 4 != returns >> 4 ? Changed.Returns : 0) |
    (moved < 2 ? moved : moved == 15 ? 2 : 3)
  );
}

/** Codes which fields changed, and moves to the point's channel. */
function codeChanges<D>(coder: Coder, models: Layered, next: usize): u32 {
  const channel = models.channel;
  const returns = <u32>load<u8>(channel.last, RETURNS);
  const context =
    u32((returns & 15) == 1) | (u32((returns & 15) >= returns >> 4) << 1) | (channel.timeChanged << 2);
  const wanted = encodes<D>() ? changesOf(models, next) : 0;
  const changes = codeSymbol<D>(coder, at(channel.changes, context), 128, wanted);
  if (changes & Changed.Channel) {
    const following = channelNumber(channel.last) + 1;
    const skipped = codeSymbol<D>(coder, channel.nextChannel, 3, (channelNumber(next) - following) & 3);
    models.channel = channelOf(models, (following + skipped) & 3, channel.last);
  }
  return changes;
}

function codeReturns<D>(coder: Coder, channel: Channel, changes: u32, next: usize): void {
  const wanted = <u32>load<u8>(next, RETURNS);
  let returns = (<u32>load<u8>(channel.last, RETURNS)) >> 4;
  let number = (<u32>load<u8>(channel.last, RETURNS)) & 15;
  if (changes & Changed.Returns)
    returns = codeSymbol<D>(coder, at(channel.returns, returns), 16, wanted >> 4);
  if ((changes & 3) != 3) {
    number += (changes & 1) - ((changes >> 1) & 1);
  } else if (changes & Changed.Time) {
    number = codeSymbol<D>(coder, at(channel.returnNumbers, number), 16, wanted & 15);
  } else {
    number += 2 + codeSymbol<D>(coder, channel.returnJump, 13, (wanted - number - 2) & 15);
  }
  store<u8>(channel.last, (returns << 4) | (number & 15), RETURNS);
}

function codeByte<D>(coder: Coder, slot: usize, last: usize, next: usize): void {
  noteChange<D>(coder, load<u8>(last) != load<u8>(next));
  store<u8>(last, codeSymbol<D>(coder, slot, 256, load<u8>(next)));
}

/** The six bits of the flags' byte that are not the channel. */
function flagsOf(point: usize): u32 {
  const byte = <u32>load<u8>(point, FLAGS);
  return (byte & 15) | ((byte >> 6) << 4);
}

function codeShort<D>(
  coder: Coder,
  models: usize,
  context: u32,
  predicted: usize,
  last: usize,
  next: usize,
): void {
  noteChange<D>(coder, load<u16>(last) != load<u16>(next));
  const value = codeInteger<D, i16>(coder, models, context, load<u16>(predicted), load<u16>(next));
  store<u16>(predicted, value);
  store<u16>(last, value);
}

function codeCore<D>(chunk: Chunk, models: Layered, changes: u32, next: usize): void {
  const channel = models.channel;
  const last = channel.last;
  const timeChanged = u32((changes & Changed.Time) != 0);
  channel.timeChanged = timeChanged;
  let coder = coderOf(chunk, Layer.XY);
  codeReturns<D>(coder, channel, changes, next);
  const returns = (<u32>load<u8>(last, RETURNS)) >> 4;
  const number = (<u32>load<u8>(last, RETURNS)) & 15;
  const kind = (kindOfReturn(models.kinds, returns, number) << 1) | timeChanged;
  const place = (u32(number == 1) << 1) | u32(number >= returns);
  channel.position.code<D>(coder, coderOf(chunk, Layer.Z), kind, number, returns, last, next);

  if ((coder = coderOf(chunk, Layer.Class)).active) {
    const context = (((<u32>load<u8>(last, CLASS)) & 31) << 1) | u32(place == 3);
    codeByte<D>(coder, at(channel.classes, context), last + CLASS, next + CLASS);
  }
  if ((coder = coderOf(chunk, Layer.Flags)).active) {
    noteChange<D>(coder, flagsOf(last) != flagsOf(next));
    const flags = codeSymbol<D>(coder, at(channel.flags, flagsOf(last)), 64, flagsOf(next));
    store<u8>(last, ((<u32>load<u8>(last, FLAGS)) & 0x30) | (flags & 15) | ((flags >> 4) << 6), FLAGS);
  }
  if ((coder = coderOf(chunk, Layer.Intensity)).active) {
    const predicted = at(channel.intensities, (place << 1) | timeChanged);
    codeShort<D>(coder, channel.intensity, place, predicted, last + INTENSITY, next + INTENSITY);
  }
  if ((coder = coderOf(chunk, Layer.Angle)).active && changes & Changed.Angle) {
    codeShort<D>(coder, channel.angle, timeChanged, last + ANGLE, last + ANGLE, next + ANGLE);
  }
  if ((coder = coderOf(chunk, Layer.UserData)).active) {
    codeByte<D>(
      coder,
      at(channel.userData, load<u8>(last, USER_DATA) >> 2),
      last + USER_DATA,
      next + USER_DATA,
    );
  }
  if ((coder = coderOf(chunk, Layer.Source)).active && changes & Changed.Source) {
    codeShort<D>(coder, channel.source, 0, last + SOURCE, last + SOURCE, next + SOURCE);
  }
  if ((coder = coderOf(chunk, Layer.Time)).active && timeChanged) {
    noteChange<D>(coder, true);
    store<i64>(last, codeGpsTime<D>(coder, channel.gpsTime, 0, load<i64>(next, TIME)), TIME);
  }
}

/**
 * Version 3 has two slips that its files depend on, and which version 4 mends. Attributes take the models
 * of channel 0 unless the channel has just changed; and on a return to a channel, they are predicted from
 * the channel that they leave, and stored there.
 */
function codeTail<D>(chunk: Chunk, models: Layered, changes: u32, record: usize): void {
  const mended = chunk.version == 4;
  const slot = at(models.tails, mended || changes & Changed.Channel ? channelNumber(models.channel.last) : 0);
  const known = load<usize>(slot) != 0;
  const tail = known ? load<Tail>(slot) : createTail(chunk, slot, models.tail.last);
  const last = known && !mended ? models.tail.last : tail.last;
  models.tail = tail;

  let layer: u32 = Layer.Attributes;
  let coder: Coder;
  if (chunk.colour && (coder = coderOf(chunk, layer++)).active) {
    codeColour<D>(coder, tail.models, last + chunk.colour, record + chunk.colour);
  }
  if (chunk.infrared && (coder = coderOf(chunk, layer++)).active) {
    codeInfrared<D>(coder, tail.models, last + chunk.infrared, record + chunk.infrared);
  }
  if (chunk.wavePacket && (coder = coderOf(chunk, layer++)).active) {
    codeWavePacket<D>(coder, tail.models, last + chunk.wavePacket, record + chunk.wavePacket);
  }
  for (let index: u32 = 0; index < chunk.recordLength - chunk.extra; index++) {
    coder = coderOf(chunk, layer + index);
    if (coder.active) codeExtraByte<D>(coder, tail.models, index, last + chunk.extra, record + chunk.extra);
  }
  if (!encodes<D>()) copyOver(record + CORE_BYTES, last + CORE_BYTES, chunk.recordLength - CORE_BYTES);
}

export function codeLayered<D>(chunk: Chunk, record: usize): void {
  const models = changetype<Layered>(chunk.models);
  const changes = codeChanges<D>(coderOf(chunk, Layer.XY), models, record);
  codeCore<D>(chunk, models, changes, record);
  if (!encodes<D>()) copyOver(record, models.channel.last, CORE_BYTES);
  if (chunk.recordLength > CORE_BYTES) codeTail<D>(chunk, models, changes, record);
}
