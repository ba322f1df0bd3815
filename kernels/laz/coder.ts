/**
 * The range coder. Every function that describes the format is written once, for a direction `D`: it is
 * handed the value to encode, which decoding ignores, and returns the value that was coded.
 *
 * Decoding avoids branches on the data, so that the processor overlaps the layers of a point.
 */
import { END, SYMBOL_SHIFT, SymbolModel } from './models';

/** The directions are told apart at compile time, by their sign. */
export type Encode = i32;
export type Decode = u32;

export function encodes<D>(): bool {
  return isSigned<D>();
}

@unmanaged
export class Coder {
  /** Encoding: the interval's base. Decoding: the code's distance from it. */
  value: u32;
  length: u32;
  /** The next byte. Damaged input moves it past `end`, where nothing is read. */
  position: usize;
  start: usize;
  end: usize;
  /** The number of bits in the last correction, which chooses the next one's context. */
  bits: u32;
  /** Decoding: the layer is present and wanted. Encoding: always. */
  active: bool;
  /** Encoding: a value differed from the one before, so the layer must be stored. */
  needed: bool;

  /** Moves to the part of the interval that begins at `low`, and shifts out the bytes that are settled. */
  @inline
  narrow<D>(low: u32, length: u32): void {
    const shift = clz(length) & 24;
    const position = this.position;
    if (isSigned<D>()) {
      const base = this.value + low;
      let carried = <u32>load<u8>(position - 1) + u32(base < low);
      store<u8>(position - 1, carried);
      for (let before = position - 2; carried > 255; before--) {
        carried = <u32>load<u8>(before) + 1;
        store<u8>(before, carried);
      }
      store<u32>(position, rotl<u32>(base & 0xff00ff00, 8) | rotr<u32>(base & 0x00ff00ff, 8));
      this.value = base << shift;
    } else {
      const bytes = load<u32>(min(position, this.end));
      const next = rotl<u32>(bytes & 0xff00ff00, 8) | rotr<u32>(bytes & 0x00ff00ff, 8);
      this.value = ((this.value - low) << shift) | ((next >> 8) >> (24 - shift));
    }
    this.length = length << shift;
    this.position = position + (shift >> 3);
  }

  /** `codeSymbol`, for where a call costs too much, and with shares in units of 2^-`shift`. */
  @inline
  symbol<D>(slot: usize, symbols: u32, shift: u32, symbol: u32): u32 {
    const model = SymbolModel.in(slot, symbols);
    const length = this.length;
    const unit = length >> shift;
    if (!isSigned<D>()) symbol = model.find(min<u32>(this.value / unit, (1 << shift) - 1), symbols);
    const low = model.startOf(symbol) * unit;
    const next = model.startOf(symbol + 1);
    const high = select<u32>(length, next * unit, next == END);
    this.narrow<D>(low, high - low);
    model.count(symbol);
    return symbol;
  }
}

export function openCoder<D>(coder: Coder, start: usize, end: usize): void {
  coder.active = true;
  coder.length = 0xffffffff;
  coder.start = start;
  coder.end = end;
  coder.value = encodes<D>() ? 0 : bswap(load<u32>(start));
  coder.position = encodes<D>() ? start : start + 4;
}

/** Ends an encoded stream with as many bytes as its decoder will have read. */
export function flushCoder(coder: Coder): void {
  const roomy = coder.length > 1 << 25;
  coder.narrow<Encode>(roomy ? 1 << 24 : 1 << 23, roomy ? 1 << 23 : 1 << 15);
  store<u32>(coder.position, 0);
  coder.position += roomy ? 3 : 2;
}

/** One of `symbols` values, from 2 to 516, under the model in `slot`. */
export function codeSymbol<D>(coder: Coder, slot: usize, symbols: u32, symbol: u32): u32 {
  return coder.symbol<D>(slot, symbols, SYMBOL_SHIFT, symbol);
}

/** The low `bits` bits of `value`, up to 32, all equally likely. */
export function codeRaw<D>(coder: Coder, bits: u32, value: u32): u32 {
  if (bits > 19) {
    const low = codeRaw<D>(coder, 16, value);
    return low | (codeRaw<D>(coder, bits - 16, value >> 16) << 16);
  }
  const unit = coder.length >> bits;
  value = encodes<D>() ? value & ((1 << bits) - 1) : coder.value / unit;
  coder.narrow<D>(value * unit, unit);
  return value;
}

export function codeRaw64<D>(coder: Coder, value: u64): u64 {
  const low = codeRaw<D>(coder, 32, <u32>value);
  return ((<u64>codeRaw<D>(coder, 32, <u32>(value >> 32))) << 32) | low;
}

/** A byte, as its difference from `predicted` modulo 256. */
export function codeByteChange<D>(coder: Coder, slot: usize, predicted: u32, value: u32): u32 {
  return (predicted + codeSymbol<D>(coder, slot, 256, (value - predicted) & 255)) & 255;
}

/** Notes that a layer holds a change, and so cannot be left out. */
export function noteChange<D>(coder: Coder, changed: bool): void {
  if (encodes<D>() && changed) coder.needed = true;
}
