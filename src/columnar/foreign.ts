/** Values of types that Parquet and Arrow have and we lack, as columns of ours. None is rounded. */
import { DataError } from '../errors.js';
import { fixedColumn, type FlatColumn, wordsOf } from './column.js';
import { type DataType, FLOAT64, INT64, POINT, sameType, storageOf, STRING, VOLUME } from './types.js';
import { columnFromValues } from './values.js';

/** The named type that a file claims. Our own are believed only with their own storage, on which kernels rely. */
export function extensionType(name: string, found: DataType): DataType {
  const type: DataType = { kind: 'extension', name, storage: storageOf(found) };
  const own = [POINT, VOLUME].find((known) => known.name === name);
  return own && !sameType(own, type) ? found : type;
}

/** IEEE 754 half-precision numbers, given by their bits. A float32 holds each exactly. */
export function floatsOfHalves(halves: Uint16Array): Float32Array {
  const floats = new Float32Array(halves.length);
  const words = wordsOf(floats);
  for (let i = 0; i < halves.length; i++) {
    const magnitude = halves[i] & 0x7fff;
    if (magnitude < 0x400) floats[i] = magnitude * 2 ** -24;
    else words[i] = (magnitude << 13) + (magnitude < 0x7c00 ? 0x38000000 : 0x70000000);
    words[i] |= (halves[i] & 0x8000) << 16;
  }
  return floats;
}

export function timeOutOfRange(nanoseconds: number): DataError {
  const year = 1970 + Math.floor(nanoseconds / 31_556_952e9);
  return new DataError(
    'TIME_RANGE',
    `a time in the year ${year} does not fit a timestamp, whose nanoseconds reach from 1677 to 2262`,
  );
}

/** Counts of a unit that lasts `unitNs` nanoseconds (at most a second), as nanoseconds. */
export function toNanoseconds(
  counts: Int32Array | BigInt64Array,
  unitNs: number,
  validity: Uint8Array | null,
): BigInt64Array {
  const narrow = counts instanceof Int32Array;
  if (!narrow && unitNs === 1) return counts;
  const result = new BigInt64Array(counts.length);
  const from = wordsOf(counts);
  const to = wordsOf(result);
  for (let i = 0; i < counts.length; i++) {
    const low = from[narrow ? i : 2 * i];
    const product = Math.imul(low, unitNs);
    // The double is off by far less than 2^31, so rounding gives the exact carry.
    const carry = Math.round(((low >>> 0) * unitNs - (product >>> 0)) / 2 ** 32);
    const high = (narrow ? low >> 31 : from[2 * i + 1]) * unitNs + carry;
    if (high !== (high | 0) && validity?.[i] !== 0) throw timeOutOfRange(high * 2 ** 32);
    to[2 * i] = product;
    to[2 * i + 1] = high;
  }
  return result;
}

export function decimalType(scale: number, asText: boolean): DataType {
  if (asText) return STRING;
  return scale === 0 ? INT64 : FLOAT64;
}

function decimalText(unscaled: bigint, scale: number): string {
  if (scale <= 0) return `${unscaled * 10n ** BigInt(-scale)}`;
  const digits = `${unscaled < 0n ? -unscaled : unscaled}`.padStart(scale + 1, '0');
  return `${unscaled < 0n ? '-' : ''}${digits.slice(0, -scale)}.${digits.slice(-scale)}`;
}

const significantDigits = (text: string): string => text.replace(/e.*|\D/g, '').replace(/^0+|0+$/g, '');

/** Decimals under a type that `decimalType` gave. A float64 must print as the same digits, or it is an error. */
export function decimalColumn(
  type: DataType,
  scale: number,
  length: number,
  unscaledAt: (row: number) => bigint,
  validity: Uint8Array | null,
): FlatColumn {
  if (type.kind === 'string') {
    const textAt = (row: number): string | null =>
      validity?.[row] === 0 ? null : decimalText(unscaledAt(row), scale);
    return columnFromValues(
      type,
      Array.from({ length }, (_, row) => textAt(row)),
    );
  }
  const refuse = (unscaled: bigint): never => {
    throw new DataError(
      'DECIMAL_DIGITS',
      `the decimal ${decimalText(unscaled, scale)} has more digits than ${type.kind} holds. Pass --decimals-as-text or { decimalsAsText: true } to read decimals as strings`,
    );
  };
  const values = type.kind === 'int64' ? new BigInt64Array(length) : new Float64Array(length);
  // Powers of ten up to 10^22 are exact, so one division rounds correctly.
  const divisor = scale >= 0 && scale <= 22 ? Number(`1e${scale}`) : undefined;
  for (let row = 0; row < length; row++) {
    if (validity?.[row] === 0) continue;
    const unscaled = unscaledAt(row);
    if (values instanceof BigInt64Array) {
      values[row] = unscaled;
      if (values[row] !== unscaled) refuse(unscaled);
    } else if (divisor !== undefined && Math.abs(Number(unscaled)) < 1e15) {
      values[row] = Number(unscaled) / divisor;
    } else {
      values[row] = Number(`${unscaled}e${-scale}`);
      if (significantDigits(`${values[row]}`) !== significantDigits(`${unscaled}`)) refuse(unscaled);
    }
  }
  return fixedColumn(type, values, validity);
}
