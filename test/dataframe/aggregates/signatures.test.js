import t from 'tap';
import * as c from '#dist/columnar/index.js';
import { aggregateCall, isAggregate } from '#dist/dataframe/aggregates/index.js';
import { literal, newColumn, nullLiteral } from '#dist/dataframe/expression/index.js';

const of = (type) => newColumn({ name: 'v', type });
const fraction = (value) => literal(c.FLOAT64, value);

t.test('results have the types that Spark gives them', async (t) => {
  const typeOf = (name, ...args) => aggregateCall(name, args).type;
  t.same(typeOf('COUNT'), c.COUNT);
  t.same(typeOf('sum', of(c.UINT8)), c.INT64);
  t.same(typeOf('sum', of(c.COUNT)), c.COUNT);
  t.same(typeOf('sum', of(c.FLOAT32)), c.FLOAT64);
  t.same(typeOf('sum', of(c.STRING)), c.FLOAT64);
  t.same(typeOf('avg', nullLiteral()), c.FLOAT64);
  t.same(typeOf('max_by', of(c.STRING), of(c.DATE)), c.STRING);
  t.same(typeOf('percentile_approx', of(c.INT16), fraction(0.5)), c.INT16);
  t.same(typeOf('array_agg', of(c.POINT)), c.listOf(c.POINT));
  t.same(['Mean', 'abs', 'constructor'].map(isAggregate), [true, false, false]);
});

t.test('a wrong call says what is wrong', async (t) => {
  const refuses = (message, ...call) =>
    t.throws(() => aggregateCall(...call), { name: 'QueryError', message });
  refuses(/nearest names are: stddev,/, 'stdev', []);
  refuses(/takes 1 argument, not 2/, 'sum', [of(c.INT32), of(c.INT32)]);
  refuses(/a number.*boolean/, 'sum', [of(c.BOOLEAN)]);
  refuses(/an integer/, 'bit_or', [of(c.FLOAT64)]);
  refuses(/fraction from 0 to 1.*not 50/, 'percentile', [of(c.INT32), fraction(50)]);
  refuses(/constant fraction.*not v/, 'percentile', [of(c.INT32), of(c.FLOAT64)]);
  refuses(/constant fraction.*not NULL/, 'percentile', [of(c.INT32), nullLiteral()]);
  refuses(/relative error/, 'approx_count_distinct', [of(c.INT32), fraction(0)]);
  refuses(/at least one argument/, 'count', [], { distinct: true });
  refuses(/FILTER.*must be boolean/, 'count', [], { filter: of(c.INT32) });
});
