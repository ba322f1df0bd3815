// Each aggregate, the plain way. `of` takes a group's rows, each an array of the arguments' values.
import * as c from '#dist/columnar/index.js';
import { literal } from '#dist/dataframe/expression/index.js';
import { SAMPLE_TYPES } from '../../support/columns.js';
import { compareValues, valueKey } from '../../support/values.js';

const ANY = SAMPLE_TYPES;
const SMALL_INTEGERS = [c.INT8, c.UINT16, c.INT32];
const INTEGERS = [...SMALL_INTEGERS, c.INT64, c.UINT64];
const FLOATS = [c.FLOAT32, c.FLOAT64];
const NUMBERS = [...SMALL_INTEGERS, ...FLOATS];

const present = (rows) => rows.filter((row) => !row.includes(null));
const values = (rows) => present(rows).map(([value]) => value);
const orNull = (of) => (rows, type) => (present(rows).length > 0 ? of(values(rows), type) : null);
const total = (numbers) => numbers.reduce((a, b) => a + b, 0);
const mean = (numbers) => total(numbers) / numbers.length;
const unique = (items) => [...new Map(items.map((item) => [valueKey(item), item])).values()];
const sorted = (items) => items.toSorted(compareValues);
const by = (sign) => (rows) =>
  rows.filter(([, key]) => key !== null).sort((a, b) => sign * compareValues(a[1], b[1]))[0]?.[0] ?? null;

function coMoment(rows, i, j) {
  const [x, y] = [i, j].map((at) => present(rows).map((row) => row[at]));
  const [meanX, meanY] = [mean(x), mean(y)];
  return total(x.map((_, k) => (x[k] - meanX) * (y[k] - meanY)));
}

const spread =
  (j, lost, root = (x) => x) =>
  (rows) => {
    const freedom = present(rows).length - lost;
    return freedom > 0 ? root(coMoment(rows, 0, j) / freedom) : null;
  };

function correlation(rows) {
  const [xx, yy] = [coMoment(rows, 0, 0), coMoment(rows, 1, 1)];
  return present(rows).length < 2 || xx === 0 || yy === 0 ? null : coMoment(rows, 0, 1) / Math.sqrt(xx * yy);
}

function percentile(numbers, fraction) {
  const position = fraction * (numbers.length - 1);
  const [low, high] = [Math.floor, Math.ceil].map((round) => sorted(numbers)[round(position)]);
  const weight = position % 1;
  return weight === 0 || low === high ? low : (1 - weight) * low + weight * high;
}

function exactSum(integers, type) {
  const sum = integers.reduce((a, b) => a + BigInt(b), 0n);
  return (type.kind === 'uint64' ? BigInt.asUintN(64, sum) : BigInt.asIntN(64, sum)) === sum ? sum : null;
}

function mode(items) {
  const count = (item) => items.filter((other) => compareValues(item, other) === 0).length;
  return sorted(unique(items)).sort((a, b) => count(b) - count(a))[0];
}

const IGNORE_NULLS = [literal(c.BOOLEAN, true)];
const FRACTIONS = [0, 0.25, 0.9, 1];

/** `args` lists, for each argument, the types to try. `constants` follow them. */
export const REFERENCE = [
  { name: 'count', args: [], of: (rows) => rows.length },
  { name: 'count', args: [ANY], of: (rows) => present(rows).length },
  { name: 'count', args: [ANY, ANY], of: (rows) => present(rows).length },
  { name: 'count_if', args: [[c.BOOLEAN]], of: (rows) => values(rows).filter(Boolean).length },
  { name: 'sum', args: [SMALL_INTEGERS], of: orNull(exactSum) },
  { name: 'try_sum', args: [INTEGERS], of: orNull(exactSum) },
  { name: 'sum', args: [FLOATS], of: orNull(total) },
  { name: 'avg', args: [NUMBERS], of: orNull(mean) },
  { name: 'min', args: [ANY], of: orNull((items) => sorted(items)[0]) },
  { name: 'max', args: [ANY], of: orNull((items) => sorted(items).at(-1)) },
  { name: 'first', args: [ANY], of: (rows) => rows[0]?.[0] ?? null },
  { name: 'last', args: [ANY], of: (rows) => rows.at(-1)?.[0] ?? null },
  { name: 'any_value', args: [ANY], constants: IGNORE_NULLS, of: orNull((items) => items[0]) },
  { name: 'last', args: [ANY], constants: IGNORE_NULLS, of: orNull((items) => items.at(-1)) },
  { name: 'min_by', args: [ANY, ANY], of: by(1) },
  { name: 'max_by', args: [ANY, ANY], of: by(-1) },
  { name: 'bool_and', args: [[c.BOOLEAN]], of: orNull((flags) => flags.every(Boolean)) },
  { name: 'bool_or', args: [[c.BOOLEAN]], of: orNull((flags) => flags.some(Boolean)) },
  { name: 'bit_and', args: [INTEGERS], of: orNull((items) => items.reduce((a, b) => a & b)) },
  { name: 'bit_or', args: [INTEGERS], of: orNull((items) => items.reduce((a, b) => a | b)) },
  { name: 'bit_xor', args: [INTEGERS], of: orNull((items) => items.reduce((a, b) => a ^ b)) },
  { name: 'variance', args: [NUMBERS], of: spread(0, 1) },
  { name: 'var_pop', args: [NUMBERS], of: spread(0, 0) },
  { name: 'stddev', args: [NUMBERS], of: spread(0, 1, Math.sqrt) },
  { name: 'stddev_pop', args: [NUMBERS], of: spread(0, 0, Math.sqrt) },
  { name: 'covar_samp', args: [SMALL_INTEGERS, SMALL_INTEGERS], of: spread(1, 1) },
  { name: 'covar_pop', args: [SMALL_INTEGERS, SMALL_INTEGERS], of: spread(1, 0) },
  { name: 'corr', args: [SMALL_INTEGERS, SMALL_INTEGERS], of: correlation },
  { name: 'median', args: [NUMBERS], of: orNull((numbers) => percentile(numbers, 0.5)) },
  {
    name: 'percentile',
    args: [NUMBERS],
    constants: [literal(c.listOf(c.FLOAT64), FRACTIONS)],
    of: orNull((numbers) => FRACTIONS.map((fraction) => percentile(numbers, fraction))),
  },
  {
    name: 'percentile_approx',
    args: [[...NUMBERS, c.DATE]],
    constants: [literal(c.FLOAT64, 0.25)],
    of: orNull((items) => sorted(items)[Math.ceil(items.length / 4) - 1]),
  },
  {
    name: 'approx_count_distinct',
    args: [ANY],
    constants: [literal(c.FLOAT64, 0.001)],
    of: (rows) => unique(values(rows)).length,
  },
  { name: 'mode', args: [ANY], of: orNull(mode) },
  { name: 'collect_list', args: [ANY], of: values },
  { name: 'collect_set', args: [ANY], of: (rows) => unique(values(rows)) },
];
