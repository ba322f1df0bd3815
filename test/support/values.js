// SQL's equality and order on JavaScript values, for naive references.

/** Equal for two values of one type exactly when they group together. */
export function valueKey(value) {
  if (value === null) return 'null';
  if (value instanceof Date) return String(value.getTime());
  if (typeof value === 'object') return `[${Object.values(value).map(valueKey)}]`;
  return typeof value === 'string' ? JSON.stringify(value) : String(value);
}

/** −1, 0 or 1. Null is least, NaN is greatest, and strings compare by their UTF-8 bytes. */
export function compareValues(a, b) {
  if (a === null || b === null) return Number(a !== null) - Number(b !== null);
  if (typeof a === 'string') return Buffer.compare(Buffer.from(a), Buffer.from(b));
  if (typeof a !== 'object' || a instanceof Date) {
    return a < b ? -1 : a > b ? 1 : Number(Number.isNaN(a)) - Number(Number.isNaN(b));
  }
  const [x, y] = [Object.values(a), Object.values(b)];
  for (let i = 0; i < x.length && i < y.length; i++) {
    const order = compareValues(x[i], y[i]);
    if (order !== 0) return order;
  }
  return Math.sign(x.length - y.length);
}
