/** Integers as corrections to a prediction: first how many bits the correction has, then which it is. */
import { at, words } from './arena';
import { Coder, codeRaw, encodes } from './coder';
import { BIT_SHIFT, SYMBOL_SHIFT } from './models';

/** One model for each size of correction, from 0 to 32 bits. The contexts' models follow. */
const SIZES: u32 = 33;

export function integerModels(contexts: u32): usize {
  return words(SIZES + contexts);
}

/** Codes an integer as wide as `T`, which is signed. Only that many bits of the result count. */
export function codeInteger<D, T>(
  coder: Coder,
  models: usize,
  context: u32,
  predicted: i32,
  value: i32,
): i32 {
  const correction = <i32>(<T>(value - predicted));
  const size = encodes<D>() ? 32 - clz(select<i32>(-correction, correction - 1, correction <= 0)) : 0;
  const bits = coder.symbol<D>(at(models, SIZES + context), sizeof<T>() * 8 + 1, SYMBOL_SHIFT, size);
  coder.bits = bits;
  if (bits == 32) return predicted + i32.MIN_VALUE;

  // The corrections of this size are numbered from 0: the negative ones, then the positive ones. Those of
  // size 0 are 0 and 1, under the model of a bit. A branch for them would often be mispredicted.
  const span: i32 = (1 << bits) - 1;
  const gap = span & 1;
  const wanted: u32 = correction + select<i32>(span, -gap, correction < 0);
  const modelled = min<u32>(bits, 8);
  const raw = bits - modelled;
  const shift = select<u32>(SYMBOL_SHIFT, BIT_SHIFT, bits);
  let index: i32 = coder.symbol<D>(at(models, bits), 1 << modelled, shift, wanted >> raw);
  if (raw) index = (index << raw) | codeRaw<D>(coder, raw, wanted);
  return predicted + index + select<i32>(gap, -span, index > span >> 1);
}
