// Compiled by types.test.js, never run. A line that must fail says so, with part of its message.
import { avg, col, connect, contains, count, type DataFrame, max } from 'pointframe';

type Equal<A, B> = (<T>() => T extends A ? 1 : 2) extends <T>() => T extends B ? 1 : 2 ? true : false;
declare function rowIs<Expected>(): <Row>(
  frame: DataFrame<Row> & (Equal<{ [K in keyof Row]: Row[K] }, Expected> extends true ? unknown : { actualRow: Row }),
) => void;

const pf = await connect();
const points = await pf.read('points', { schema: { t: 'int64', x: 'float32', tags: 'list<string>' } });
const boxes = pf.createDataFrame([{ t: 1n, id: 'a', x: 0 }]);
const unknown = await pf.read('anything');

rowIs<{ t: bigint; x: number; tags: string[] }>()(points);
rowIs<{ x: number; _file: string }>()(points.select('x', '_file'));
rowIs<{ t: bigint; far: boolean }>()(points.select('t', (p) => ({ far: p.x.gt(50) })));
rowIs<{ t: bigint; x: string }>()(points.withColumn('x', (p) => p.x.cast('string')).drop('tags'));
rowIs<{ time: bigint; x: number; tags: string }>()(points.rename({ t: 'time' }).explode('tags'));
rowIs<{ t: bigint; n: number; top: number }>()(points.groupBy('t').agg((p) => ({ n: count(), top: max(p.x) })));
rowIs<{ x: number; n: bigint }>()(pf.createDataFrame({ x: new Float32Array(1), n: new BigInt64Array(1) }));
rowIs<{ at: bigint; xs: number[] }>()(pf.createDataFrame([{ at: new Date(), xs: new Float32Array(1) }]));
rowIs<{ t: number | bigint }>()(pf.createDataFrame([{ t: 1 }]).union(points.select('t')));
points.select('*', 'x + 1 AS y', col('x').alias('z')).groupBy('t', col('y')).agg(max('z').alias('top'), count());

// A function that takes any frame takes a typed one.
[points, boxes] satisfies DataFrame[];

const bare = points.drop('tags');
rowIs<{ t: bigint; x: number; id: string; x_right: number }>()(bare.join(boxes, 't'));
rowIs<{ t: bigint; x: number; id: string; x_right: number }>()(bare.join(boxes, (p, b) => p.t.eq(b.t).and(p.x.lt(b.x))));
rowIs<{ t: bigint; x: number; id: string | null; x_right: number | null }>()(bare.join(boxes, 't', 'left'));
rowIs<{ t: bigint; x: number; t_right: bigint; id: string; x_right: number }>()(bare.join(boxes, (p, b) => p.t.lt(b.t)));
rowIs<{ t: bigint; x: number }>()(bare.join(boxes, 't', 'semi'));

unknown
  .join(await pf.readVolumes('boxes'), (p, b) => p.timestamp.eq(b.timestamp).and(contains(b.volume, p.x, p.y, p.z)))
  .groupBy('timestamp', 'id')
  .agg({ points: count(), mean: avg('z') })
  .orderBy('points DESC', (row) => row.id.desc());
unknown.join(unknown, 'id', 'left').select('a', 'b').filter((row) => row.a.plus(1).gt(row.b)).withColumn('c', 'a + b');

points.filter((p) => p.xx.gt(1)); // error: Property 'xx' does not exist
points.select('xx'); // error: '"xx"' is not assignable
points.groupBy('xx'); // error: '"xx"' is not assignable
points.orderBy('xx'); // error: '"xx"' is not assignable
points.drop('xx'); // error: '"xx"' is not assignable
points.rename({ xx: 'y' }); // error: 'xx' does not exist
points.join(boxes, 'id'); // error: '"id"' is not assignable
points.filter((p) => p.x.gt('high')); // error: is not assignable to parameter
points.filter((p) => p.x.plus(1)); // error: 'Column<number>' is not assignable
points.select('t').filter((p) => p.x.gt(1)); // error: Property 'x' does not exist
points.groupBy('t').count().select((g) => ({ x: g.x })); // error: Property 'x' does not exist
bare.join(boxes, 't').filter((j) => j.t_right.gt(1)); // error: Property 't_right' does not exist
