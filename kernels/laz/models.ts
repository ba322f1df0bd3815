/** The adaptive probability models of LAZ. When and how they adapt is part of the format. */
import { create, take } from './arena';

/** Probabilities of symbols are in units of 2^-15. */
export const SYMBOL_SHIFT: u32 = 15;
export const BIT_SHIFT: u32 = 13;

/** Offset of every sixteenth start from the sixteenth on: the first level of the search. */
const COARSE: usize = 32;
/** Offset of where each symbol's interval starts, less one, so that 32767 can pad a signed search. */
const STARTS: usize = 96;

/** The most that a model of up to 256 symbols takes. The few larger ones take twice as much. */
export const MODEL_BYTES: usize = 1168;

@unmanaged
export class SymbolModel {
  symbols: u32;
  total: u32;
  cycle: u32;
  untilUpdate: u32;
  counts: usize;

  @inline
  static in(slot: usize, symbols: u32): SymbolModel {
    const address = load<usize>(slot);
    return address ? changetype<SymbolModel>(address) : createSymbolModel(slot, symbols);
  }

  /** How many of the sixteen starts at `offset` are below `target`. */
  @inline
  private countBelow(offset: usize, target: v128): u32 {
    const first = i16x8.lt_s(v128.load(changetype<usize>(this) + offset), target);
    const second = i16x8.lt_s(v128.load(changetype<usize>(this) + offset, 16), target);
    return popcnt(i8x16.bitmask(i8x16.narrow_i16x8_s(first, second)));
  }

  /** The symbol whose interval holds `share`. Whatever that is, the result is one of the model's. */
  @inline
  find(share: u32, symbols: u32): u32 {
    const target = i16x8.splat(<i16>min<u32>(share, 32767));
    if (symbols <= 33) return this.countBelow(STARTS + 2, target) + this.countBelow(STARTS + 34, target);
    let group = this.countBelow(COARSE, target);
    if (symbols > 256) group += this.countBelow(COARSE + 32, target);
    return (group << 4) + this.countBelow(STARTS + 2 + (group << 5), target);
  }

  @inline
  startOf(symbol: u32): u32 {
    return <i32>load<i16>(changetype<usize>(this) + symbol * 2, STARTS) + 1;
  }

  @inline
  count(symbol: u32): void {
    const count = this.counts + symbol * 2;
    store<u16>(count, load<u16>(count) + 1);
    if (--this.untilUpdate == 0) updateSymbolModel(this);
  }
}

function createSymbolModel(slot: usize, symbols: u32): SymbolModel {
  const searched = STARTS + (max<u32>((symbols + 15) & ~15, 32) + 8) * 2;
  const address = take(searched + symbols * 2);
  const model = changetype<SymbolModel>(address);
  for (let offset = COARSE; offset < searched; offset += 16) v128.store(address + offset, i16x8.splat(32767));
  model.counts = address + searched;
  for (let symbol: u32 = 0; symbol < symbols; symbol++) store<u16>(model.counts + symbol * 2, 1);
  model.symbols = symbols;
  model.total = 0;
  model.cycle = symbols;
  updateSymbolModel(model);
  model.untilUpdate = model.cycle = (symbols + 6) >> 1;
  store<usize>(slot, address);
  return model;
}

function updateSymbolModel(model: SymbolModel): void {
  const address = changetype<usize>(model);
  const counts = model.counts;
  const end = model.symbols * 2;
  let total = model.total + model.cycle;
  if (total > 1 << SYMBOL_SHIFT) {
    total = 0;
    for (let i: u32 = 0; i < end; i += 2) {
      const halved = (<u32>load<u16>(counts + i) + 1) >> 1;
      store<u16>(counts + i, halved);
      total += halved;
    }
  }
  const scale = <u32>0x80000000 / total;
  for (let i: u32 = 0, sum: u32 = 0; i < end; i += 2) {
    store<u16>(address + i, (sum >> (31 - SYMBOL_SHIFT)) - 1, STARTS);
    sum += scale * <u32>load<u16>(counts + i);
  }
  for (let i: u32 = 32; i < end; i += 32)
    store<u16>(address + (i >> 4), load<u16>(address + i, STARTS), COARSE - 2);
  model.total = total;
  model.untilUpdate = model.cycle = min((5 * model.cycle) >> 2, (model.symbols + 6) << 3);
}

@unmanaged
export class BitModel {
  zeroShare: u32;
  zeros: u32;
  total: u32;
  cycle: u32;
  untilUpdate: u32;
}

export function bitModel(slot: usize): BitModel {
  if (load<usize>(slot)) return changetype<BitModel>(load<usize>(slot));
  const model = create<BitModel>();
  model.zeroShare = 1 << (BIT_SHIFT - 1);
  model.zeros = 1;
  model.total = 2;
  model.untilUpdate = model.cycle = 4;
  store<usize>(slot, changetype<usize>(model));
  return model;
}

export function countBit(model: BitModel, bit: u32): void {
  model.zeros += bit ^ 1;
  if (--model.untilUpdate != 0) return;
  model.total += model.cycle;
  if (model.total > 1 << BIT_SHIFT) {
    model.total = (model.total + 1) >> 1;
    model.zeros = (model.zeros + 1) >> 1;
    if (model.zeros == model.total) model.total++;
  }
  model.zeroShare = (model.zeros * (<u32>0x80000000 / model.total)) >> (31 - BIT_SHIFT);
  model.untilUpdate = model.cycle = min<u32>((5 * model.cycle) >> 2, 64);
}
