/** The adaptive probability models of LAZ. When and how they adapt is part of the format. */
import { take } from './arena';

/** Shares of an interval are in units of 2^-15, and those of a bit in units of 2^-13. */
export const SYMBOL_SHIFT: u32 = 15;
export const BIT_SHIFT: u32 = 13;

/** The start of the entry after the last symbol's. No share reaches it. */
export const END: u32 = 1 << SYMBOL_SHIFT;

/**
 * After a model's fields comes its index, which gives for each stretch of shares the first symbol that can
 * lie in it, so that the search mostly ends where it begins. Then come two 16-bit numbers for each symbol:
 * where its interval starts, and how often it was seen.
 */
const INDEX: u32 = 16;
const STRETCH_SHIFT: u32 = 6;
const ENTRIES: u32 = INDEX + (END >> STRETCH_SHIFT) + 16;

/** The most that a model of up to 256 symbols takes. The few larger ones take twice as much. */
export const MODEL_BYTES: u32 = ENTRIES + 4 * 256 + 16;

@unmanaged
export class SymbolModel {
  symbols: u32;
  total: u32;
  cycle: u32;
  untilUpdate: u32;

  @inline
  static in(slot: usize, symbols: u32): SymbolModel {
    const address = load<usize>(slot);
    return address ? changetype<SymbolModel>(address) : createSymbolModel(slot, symbols);
  }

  @inline
  startOf(symbol: u32): u32 {
    return load<u16>(changetype<usize>(this) + (symbol << 2), ENTRIES);
  }

  /** The symbol whose interval holds `share`, which is below the whole. */
  @inline
  find(share: u32, symbols: u32): u32 {
    let symbol = <u32>load<u8>(changetype<usize>(this) + (share >> STRETCH_SHIFT), INDEX);
    if (symbols > 256) symbol <<= 2;
    while (this.startOf(symbol + 1) <= share) symbol++;
    return symbol;
  }

  @inline
  count(symbol: u32): void {
    const entry = changetype<usize>(this) + (symbol << 2);
    store<u16>(entry, load<u16>(entry, ENTRIES + 2) + 1, ENTRIES + 2);
    if (--this.untilUpdate == 0) updateModel(this);
  }
}

/** The number of symbols that asks for the model of a bit, which has rules of its own. */
const BIT: u32 = 1;

function createSymbolModel(slot: usize, symbols: u32): SymbolModel {
  const entries = max<u32>(symbols, 2);
  const address = take(ENTRIES + 4 * (entries + 1));
  const model = changetype<SymbolModel>(address);
  for (let symbol: u32 = 0; symbol < entries; symbol++) store<u32>(address + 4 * symbol, 1 << 16, ENTRIES);
  store<u16>(address + 4 * entries, END, ENTRIES);
  model.symbols = symbols;
  model.total = 0;
  model.cycle = entries;
  updateModel(model);
  model.untilUpdate = model.cycle = (entries + 6) >> 1;
  store<usize>(slot, address);
  return model;
}

/** Names `symbol` in the index from `stretch` up to `share`, and returns the stretch after those. */
function fillIndex(address: usize, stretch: u32, share: u32, symbol: u32): u32 {
  const end = (share + (1 << STRETCH_SHIFT) - 1) >> STRETCH_SHIFT;
  const named = i8x16.splat(<i8>symbol);
  do v128.store(address + stretch, named, INDEX);
  while ((stretch += 16) < end);
  return end;
}

function updateBit(model: SymbolModel): void {
  const address = changetype<usize>(model);
  let zeros = <u32>load<u16>(address, ENTRIES + 2);
  let total = model.total + model.cycle;
  if (total > 1 << BIT_SHIFT) {
    zeros = (zeros + 1) >> 1;
    total = max((total + 1) >> 1, zeros + 1);
    store<u16>(address, zeros, ENTRIES + 2);
  }
  store<u16>(address + 4, (zeros * (<u32>0x80000000 / total)) >> (31 - BIT_SHIFT), ENTRIES);
  model.total = total;
  model.untilUpdate = model.cycle = min<u32>((5 * model.cycle) >> 2, 64);
  fillIndex(address, fillIndex(address, 0, model.startOf(1), 0), 1 << BIT_SHIFT, 1);
}

function updateModel(model: SymbolModel): void {
  const address = changetype<usize>(model);
  const symbols = model.symbols;
  if (symbols == BIT) {
    updateBit(model);
    return;
  }
  let total = model.total + model.cycle;
  if (total > END) {
    total = 0;
    for (let entry = address; entry < address + 4 * symbols; entry += 4) {
      const halved = (<u32>load<u16>(entry, ENTRIES + 2) + 1) >> 1;
      store<u16>(entry, halved, ENTRIES + 2);
      total += halved;
    }
  }
  const scale = <u32>0x80000000 / total;
  // A byte of the index cannot name every symbol of a large model, and so names every fourth.
  const coarseness: u32 = symbols > 256 ? 2 : 0;
  for (let symbol: u32 = 0, sum: u32 = 0, stretch: u32 = 0; symbol < symbols; symbol++) {
    store<u16>(address + 4 * symbol, sum >> (31 - SYMBOL_SHIFT), ENTRIES);
    sum += scale * <u32>load<u16>(address + 4 * symbol, ENTRIES + 2);
    stretch = inline.always(fillIndex(address, stretch, sum >> (31 - SYMBOL_SHIFT), symbol >> coarseness));
  }
  model.total = total;
  model.untilUpdate = model.cycle = min((5 * model.cycle) >> 2, (symbols + 6) << 3);
}
