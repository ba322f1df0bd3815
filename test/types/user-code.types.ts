// Compiled by types.test.js, never run. A line that must fail says so, with part of its message.
import { batchUdf, connect, defineType, type RDD, udaf, udf } from 'pointframe';

const pf = await connect();
const limit = 10;
const small = pf.parallelize([3, 14, 15, 9], 2).filter((n) => n < limit);
const sums = small.map((n): [number, number] => [n % 2, n]).reduceByKey((a, b) => a + b);
(await sums.collect()) satisfies [number, number][];
const named = small.map((n) => [n, `${n}`]);
sums.leftOuterJoin(named) satisfies RDD<[number, [number, string | undefined]]>;
named.groupByKey().mapValues((texts) => texts[0].length) satisfies RDD<[number, number]>;
small.reduceByKey((a) => a); // error: The 'this' context
named.reduceByKey((a) => a.length); // error: not assignable to type 'string'
pf.union([small, small]).mapPartitions(async (items) => items.map(String)) satisfies RDD<string>;

const color = defineType({
  name: 'color',
  storage: 'uint32',
  encode: (value: { rgb: number }) => value.rgb,
  decode: (rgb) => ({ rgb }),
});
const points = await pf.read('points', { schema: { x: 'float32', name: 'string', c: color } });
const twice = udf({ args: ['float64'], returns: 'float64' }, (x) => 2 * x);
const red = udf({ args: [color], returns: 'uint8' }, (c) => c.rgb >> 16);
const halves = batchUdf({ args: ['float32'], returns: 'float32' }, (xs) => xs.subarray().map((x) => x / 2));
const zero = (): string[] => [];
const names = udaf({ args: ['string'], returns: 'list<string>' }, { zero, add: (all, name) => [...all, name], merge: (a, b) => a.concat(b) });
pf.registerFunction('twice', twice);
(await points.select((p) => ({ y: twice(p.x), r: red(p.c), h: halves('x') })).collect())[0].y satisfies number;
(await points.agg({ all: names('name') }).collect())[0].all satisfies string[];
points.select((p) => ({ y: twice(p.name) })); // error: not assignable
udf({ args: ['string'], returns: 'int32' }, (text) => text); // error: not assignable
udf({ args: ['float64'], returns: 'float64', nulls: true }, (x) => x + 1); // error: possibly 'null'

points.rdd.map((row) => row.c.rgb) satisfies RDD<number>;
points.rdd.map((row) => row.nam); // error: Did you mean 'name'
pf.createDataFrame(sums, { key: 'int32', sum: 'float64' }).select('summ'); // error: summ
points.mapBatches(({ x }) => ({ y: Array.from(x, (value) => value + 1) }), { y: 'float64' }).select('y');
points.mapBatches(({ name }) => ({ y: name }), { y: 'float64' }); // error: not assignable
