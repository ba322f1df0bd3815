import { UsageError } from '../errors.js';

const UNITS = 'kmgt';

/** Bytes from a number, or from text such as `512MB`, `2g` or `1.5 GiB`. As in Spark, the units are powers of 1,024. */
export function parseSize(size: number | string): number {
  const [, amount, unit] =
    /^(\d+(?:\.\d+)?)\s*(?:([kmgt])i?)?b?$/.exec(String(size).trim().toLowerCase()) ?? [];
  const bytes = Math.floor(Number(amount) * 1024 ** (unit ? UNITS.indexOf(unit) + 1 : 0));
  if (bytes >= 1024) return bytes;
  throw new UsageError(
    'BAD_OPTION',
    `A memory size is at least 1KB, written like 512MB or 4GB, not ${size}.`,
  );
}
