/** From a chunk's statistics to a range. Whatever is in doubt is left open: a wrong range loses rows. */
import {
  type Bound,
  bufferOf,
  isFloat,
  isUnsigned,
  rangesOverlap,
  type ValueRange,
} from '../../columnar/index.js';
import type { Leaf } from './layout.js';
import { PHYSICAL, type Statistics } from './structures.js';

function boundOf(leaf: Leaf, stored: Uint8Array | undefined): Bound | undefined {
  if (!stored) return undefined;
  const bytes = bufferOf(stored);
  if (leaf.type.kind === 'string') {
    // A bound that was cut inside a character is no string.
    const text = bytes.toString();
    return text.includes('\ufffd') ? undefined : text;
  }
  if (bytes.length !== leaf.size) return undefined;
  const unsigned = isUnsigned(leaf.type);
  const unitNs = leaf.conversion?.kind === 'time' ? leaf.conversion.unitNs : 1;
  switch (leaf.physical) {
    case PHYSICAL.int32:
      return unsigned ? bytes.readUInt32LE() : bytes.readInt32LE() * unitNs;
    case PHYSICAL.int64:
      return unsigned ? bytes.readBigUInt64LE() : bytes.readBigInt64LE() * BigInt(unitNs);
    case PHYSICAL.float:
      return bytes.readFloatLE();
    case PHYSICAL.double:
      return bytes.readDoubleLE();
    default:
      return undefined;
  }
}

export function rangeOfStatistics(leaf: Leaf, statistics: Statistics | undefined): ValueRange | undefined {
  const { type, conversion } = leaf;
  if (!statistics || (conversion && conversion.kind !== 'narrow' && conversion.kind !== 'time'))
    return undefined;
  const signed = type.kind !== 'string' && !isUnsigned(type);
  const min = boundOf(leaf, statistics.min ?? (signed ? statistics.oldMin : undefined));
  const max = boundOf(leaf, statistics.max ?? (signed ? statistics.oldMax : undefined));
  if (min === undefined && max === undefined) return undefined;
  // A writer that met NaN may have compared wrongly from there on.
  if (Number.isNaN(min) || Number.isNaN(max) || !rangesOverlap({ min }, { max })) return undefined;
  return isFloat(type) && statistics.nans !== 0 ? { min, max, nan: true } : { min, max };
}
