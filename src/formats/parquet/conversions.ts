/** The rarer stored types: times, decimals, half floats, UUIDs and bytes of a fixed length. */
import { decimalColumn, floatsOfHalves, timeOutOfRange, toNanoseconds } from '../../columnar/foreign.js';
import {
  bufferOf,
  type BytesColumn,
  bytesColumn,
  columnFromValues,
  fixedColumn,
} from '../../columnar/index.js';
import type { Conversion, Leaf } from './layout.js';
import type { Convert } from './page-values.js';
import { PHYSICAL } from './structures.js';

const JULIAN_DAY_OF_1970 = 2_440_588;
const NANOSECONDS_PER_DAY = 86_400_000_000_000n;
const LONGEST_DECIMAL_BYTES = 128;

const integersOf = ({ buffer }: Uint8Array, size: number): Int32Array | BigInt64Array =>
  size === 4 ? new Int32Array(buffer) : new BigInt64Array(buffer);

function asBytes(leaf: Leaf, stored: Uint8Array | BytesColumn, count: number): BytesColumn {
  if (!(stored instanceof Uint8Array)) return stored;
  return bytesColumn(
    leaf.type,
    Int32Array.from({ length: count + 1 }, (_, i) => i * leaf.size),
    stored,
  );
}

/** Two's complement, the most significant byte first. */
function bigEndianReader({ offsets, bytes }: BytesColumn): (row: number) => bigint {
  const buffer = bufferOf(bytes);
  return (row) => {
    const length = offsets[row + 1] - offsets[row];
    if (length > LONGEST_DECIMAL_BYTES) throw new Error(`a decimal claims ${length} bytes`);
    return BigInt.asIntN(8 * length, BigInt(`0x0${buffer.toString('hex', offsets[row], offsets[row + 1])}`));
  };
}

/** Impala's timestamps: nanoseconds within the day, then a Julian day. */
function timestampsOfInt96({ buffer }: Uint8Array, count: number): BigInt64Array {
  const view = new DataView(buffer);
  return BigInt64Array.from({ length: count }, (_, i) => {
    const days = BigInt(view.getInt32(12 * i + 8, true) - JULIAN_DAY_OF_1970);
    const time = days * NANOSECONDS_PER_DAY + view.getBigInt64(12 * i, true);
    if (BigInt.asIntN(64, time) !== time) throw timeOutOfRange(Number(time));
    return time;
  });
}

function uuidTexts({ buffer }: Uint8Array, count: number): string[] {
  const bytes = Buffer.from(buffer);
  return Array.from({ length: count }, (_, i) =>
    bytes.toString('hex', 16 * i, 16 * i + 16).replace(/(.{8})(.{4})(.{4})(.{4})/, '$1-$2-$3-$4-'),
  );
}

/** Fixed-width values come in an array that owns its whole buffer. */
export function converter(leaf: Leaf, conversion: Conversion): Convert {
  const { type, size, physical } = leaf;
  return (stored, count) => {
    const raw = stored as Uint8Array;
    switch (conversion.kind) {
      case 'time':
        return fixedColumn(type, toNanoseconds(integersOf(raw, size), conversion.unitNs, null));
      case 'int96':
        return fixedColumn(type, timestampsOfInt96(raw, count));
      case 'float16':
        return fixedColumn(type, floatsOfHalves(new Uint16Array(raw.buffer)));
      case 'uuid':
        return columnFromValues(type, uuidTexts(raw, count));
      case 'decimal': {
        if (physical !== PHYSICAL.int32 && physical !== PHYSICAL.int64) {
          return decimalColumn(
            type,
            conversion.scale,
            count,
            bigEndianReader(asBytes(leaf, stored, count)),
            null,
          );
        }
        const integers = integersOf(raw, size);
        return decimalColumn(type, conversion.scale, count, (row) => BigInt(integers[row]), null);
      }
      default:
        return asBytes(leaf, stored, count);
    }
  };
}
