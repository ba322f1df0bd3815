/**
 * GPS times, as the integers that their bits spell. Four sequences are followed at once, since flight
 * lines may interleave, and a time is predicted as a multiple of its sequence's usual step.
 */
import { at, create, words, zeroed } from './arena';
import { Coder, codeRaw, codeSymbol, encodes } from './coder';
import { codeInteger, integerModels } from './integer';

const MOST: i32 = 500;
const LEAST: i32 = -10;
/** Symbols up to MOST are those multiples, and the next ones -1 to LEAST. */
const MULTIPLES: u32 = MOST - LEAST + 1;

@unmanaged
class Sequence {
  time: i64;
  step: i32;
  /** How many steps in a row were nothing like `step`. The fourth replaces it. */
  misses: i32;
}

@unmanaged
export class GpsTime {
  sequences: usize;
  current: u32;
  newest: u32;
  /** The model for sequences that have no step yet, and that for the others. */
  choices: usize;
  steps: usize;
}

function sequenceOf(gps: GpsTime, index: u32): Sequence {
  return changetype<Sequence>(gps.sequences + (index & 3) * offsetof<Sequence>());
}

export function createGpsTime(first: i64): GpsTime {
  const gps = create<GpsTime>();
  gps.sequences = zeroed(4 * offsetof<Sequence>());
  gps.choices = words(2);
  gps.steps = integerModels(9);
  sequenceOf(gps, 0).time = first;
  return gps;
}

function reaches(sequence: Sequence, time: i64): bool {
  return time - sequence.time == <i64>(<i32>(time - sequence.time));
}

/** `restart` is the symbol that begins a new sequence. The three after it switch to another. */
function chooseSymbol(gps: GpsTime, time: i64, repeats: u32, restart: u32): u32 {
  const sequence = sequenceOf(gps, gps.current);
  if (repeats && time == sequence.time) return sequence.step ? MULTIPLES : 0;
  if (!reaches(sequence, time)) {
    for (let ahead: u32 = 1; ahead < 4; ahead++) {
      if (reaches(sequenceOf(gps, gps.current + ahead), time)) return restart + ahead;
    }
    return restart;
  }
  if (!sequence.step) return repeats;
  const ratio = <f32>(<i32>(time - sequence.time)) / <f32>sequence.step;
  const multiple = <i32>(ratio + copysign<f32>(0.5, ratio));
  return multiple >= 0 ? min(multiple, MOST) : MOST - max(multiple, LEAST);
}

function codeMultiple<D>(coder: Coder, gps: GpsTime, sequence: Sequence, symbol: i32, wanted: i32): i32 {
  const multiple = symbol <= MOST ? symbol : MOST - symbol;
  let context = 1;
  if (multiple > 1) context = multiple < 10 ? 2 : multiple < MOST ? 3 : 4;
  else if (multiple < 1) context = multiple == 0 ? 7 : multiple > LEAST ? 5 : 6;
  const step = codeInteger<D, i32>(coder, gps.steps, context, multiple * sequence.step, wanted);
  if (multiple == 1) {
    sequence.misses = 0;
  } else if ((multiple == 0 || multiple == MOST || multiple == LEAST) && ++sequence.misses > 3) {
    sequence.step = step;
    sequence.misses = 0;
  }
  return step;
}

/** `repeats` is 1 in pointwise chunks, which have a symbol for an unchanged time, and else 0. */
export function codeGpsTime<D>(coder: Coder, gps: GpsTime, repeats: u32, time: i64): i64 {
  for (let switches = 0; switches < 4; switches++) {
    let sequence = sequenceOf(gps, gps.current);
    const stepping = sequence.step != 0;
    const restart = (stepping ? MULTIPLES : 1) + repeats;
    const chosen = encodes<D>() ? chooseSymbol(gps, time, repeats, restart) : 0;
    const symbol = codeSymbol<D>(coder, at(gps.choices, u32(stepping)), restart + 4, chosen);
    const wanted = <i32>(time - sequence.time);
    if (symbol > restart) {
      gps.current += symbol - restart;
      continue;
    }
    if (symbol == restart) {
      const high = codeInteger<D, i32>(coder, gps.steps, 8, <i32>(sequence.time >> 32), <i32>(time >> 32));
      gps.current = ++gps.newest;
      sequence = sequenceOf(gps, gps.current);
      sequence.time = ((<i64>high) << 32) | (<i64>codeRaw<D>(coder, 32, <u32>time));
      sequence.step = sequence.misses = 0;
    } else if (stepping) {
      if (symbol < MULTIPLES) sequence.time += codeMultiple<D>(coder, gps, sequence, symbol, wanted);
    } else if (symbol == repeats) {
      sequence.step = codeInteger<D, i32>(coder, gps.steps, 0, 0, wanted);
      sequence.time += sequence.step;
      sequence.misses = 0;
    }
    return sequence.time;
  }
  // No encoder switches in circles: the input is damaged.
  coder.position = coder.end + 1;
  return 0;
}
