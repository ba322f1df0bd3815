/** The pointwise compression that LAZ had before 2011. It is read, and never written. */
import { at, copyOf, create, words } from './arena';
import { Attributes, codeWavePacket, createAttributes } from './attributes';
import { Chunk, coderOf, copyOver } from './chunk';
import { Coder, codeRaw64, codeSymbol, Decode } from './coder';
import { codeInteger, integerModels } from './integer';
import { ANGLE, CLASS, codeByteAfter, INTENSITY, RETURNS, SOURCE, USER_DATA } from './pointwise';

@unmanaged
class FirstVersion {
  last: usize;
  /** The last three steps in x, then those in y. `oldest` is the one to be replaced. */
  steps: usize;
  oldest: u32;
  x: usize;
  y: usize;
  z: usize;
  changes: usize;
  intensity: usize;
  returns: usize;
  classes: usize;
  angle: usize;
  userData: usize;
  source: usize;
  timeChoices: usize;
  time: usize;
  timeStep: i32;
  timeMisses: i32;
  colour: usize;
  bytes: usize;
  attributes: Attributes;
}

export function beginFirstVersion(chunk: Chunk, first: usize): usize {
  const models = create<FirstVersion>();
  models.last = copyOf(first, chunk.recordLength);
  models.steps = words(6);
  models.x = integerModels(1);
  models.y = integerModels(20);
  models.z = integerModels(20);
  models.changes = words(1);
  models.intensity = integerModels(1);
  models.returns = words(256);
  models.classes = words(256);
  models.angle = integerModels(2);
  models.userData = words(256);
  models.source = integerModels(1);
  models.timeChoices = words(2);
  models.time = integerModels(6);
  models.colour = integerModels(6);
  models.bytes = integerModels(chunk.recordLength - chunk.extra);
  models.attributes = createAttributes(0);
  return changetype<usize>(models);
}

/** Replaces the value at `last`, which is also the prediction. */
function decodeNext<T>(coder: Coder, models: usize, context: u32, last: usize): void {
  store<T>(last, <T>codeInteger<Decode, T>(coder, models, context, load<T>(last), 0));
}

function decodeStep(coder: Coder, models: usize, context: u32, steps: usize, oldest: u32, last: usize): void {
  const a = load<i32>(steps);
  const b = load<i32>(steps, 4);
  const median = max(min(a, b), min(max(a, b), load<i32>(steps, 8)));
  const step = codeInteger<Decode, i32>(coder, models, context, median, 0);
  store<i32>(at(steps, oldest), step);
  store<i32>(last, load<i32>(last) + step);
}

function decodeCore(coder: Coder, models: FirstVersion, last: usize): void {
  decodeStep(coder, models.x, 0, models.steps, models.oldest, last);
  const xBits = coder.bits;
  decodeStep(coder, models.y, min<u32>(xBits, 19), at(models.steps, 3), models.oldest, last + 4);
  models.oldest = (models.oldest + 1) % 3;
  const bits = (xBits + coder.bits) >> 1;
  decodeNext<i32>(coder, models.z, min<u32>(bits, 19), last + 8);

  const changes = codeSymbol<Decode>(coder, models.changes, 64, 0);
  if (changes & 32) decodeNext<i16>(coder, models.intensity, 0, last + INTENSITY);
  if (changes & 16) codeByteAfter<Decode>(coder, models.returns, last + RETURNS, last);
  if (changes & 8) codeByteAfter<Decode>(coder, models.classes, last + CLASS, last);
  if (changes & 4) decodeNext<i8>(coder, models.angle, u32(bits < 3), last + ANGLE);
  if (changes & 2) codeByteAfter<Decode>(coder, models.userData, last + USER_DATA, last);
  if (changes & 1) decodeNext<i16>(coder, models.source, 0, last + SOURCE);
}

const LARGEST_MULTIPLE = 509;
const WHOLE_TIME = 510;

function decodeTime(coder: Coder, models: FirstVersion, time: i64): i64 {
  if (models.timeStep == 0) {
    const choice = codeSymbol<Decode>(coder, models.timeChoices, 3, 0);
    if (choice == 2) return codeRaw64<Decode>(coder, 0);
    if (choice == 1) models.timeStep = codeInteger<Decode, i32>(coder, models.time, 0, 0, 0);
    return time + models.timeStep;
  }
  const multiple: i32 = codeSymbol<Decode>(coder, at(models.timeChoices, 1), 512, 0);
  if (multiple == WHOLE_TIME) return codeRaw64<Decode>(coder, 0);
  if (multiple > WHOLE_TIME) return time;
  const context = multiple == 1 ? 1 : multiple == 0 ? 2 : multiple < 10 ? 3 : multiple < 50 ? 4 : 5;
  const predicted = multiple == 0 ? models.timeStep / 4 : multiple * models.timeStep;
  const step = codeInteger<Decode, i32>(coder, models.time, context, predicted, 0);
  if (multiple == 1 || ((multiple == 0 || multiple == LARGEST_MULTIPLE) && ++models.timeMisses > 3)) {
    models.timeStep = step;
    models.timeMisses = 0;
  }
  return time + step;
}

export function decodeFirstVersion(chunk: Chunk, record: usize): void {
  const models = changetype<FirstVersion>(chunk.models);
  const coder = coderOf(chunk, 0);
  const last = models.last;
  decodeCore(coder, models, last);
  if (chunk.gpsTime)
    store<i64>(last + chunk.gpsTime, decodeTime(coder, models, load<i64>(last + chunk.gpsTime)));
  if (chunk.colour) {
    const changed = codeSymbol<Decode>(coder, models.attributes.colour, 64, 0);
    for (let index: u32 = 0; index < 6; index++) {
      if ((changed >> index) & 1) decodeNext<i8>(coder, models.colour, index, last + chunk.colour + index);
    }
  }
  if (chunk.wavePacket) codeWavePacket<Decode>(coder, models.attributes, last + chunk.wavePacket, last);
  for (let index: u32 = 0; index < chunk.recordLength - chunk.extra; index++) {
    decodeNext<i8>(coder, models.bytes, index, last + chunk.extra + index);
  }
  copyOver(record, last, chunk.recordLength);
}
