import { connect } from 'pointframe';

/** A session that ends with the test. Tasks run in the test's own thread unless `threads` says otherwise. */
export async function session(t, options = {}) {
  const pf = await connect({ threads: 0, ...options });
  t.teardown(() => pf.close());
  return pf;
}

const text = (value) => JSON.stringify(value, (_, v) => (typeof v === 'bigint' ? `${v}n` : v));

/** Rows in an order that depends on their values alone, for results whose order is not defined. */
export const unordered = (rows) =>
  rows
    .map((row) => [text(row), row])
    .sort(([a], [b]) => (a < b ? -1 : Number(a > b)))
    .map(([, row]) => row);
