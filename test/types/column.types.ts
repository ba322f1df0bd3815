// Compiled by types.test.js, never run. A line that must fail says so, with part of its message.
import { type Column, functions as f } from 'pointframe';

declare const x: Column<number>;
declare const time: Column<bigint>;
declare const name: Column<string>;
declare const tags: Column<string[]>;
declare const place: Column<{ x: number; label: string }>;
const untyped = f.col('anything');

x.plus(1).times(x).div(2n) satisfies Column<number>;
time.minus(time).plus(1n) satisfies Column<bigint>;
time.gt(new Date()).and(time.lt('2020-01-01')).or(time.eq(x)) satisfies Column<boolean>;
name.isIn('a', name).and(x.isIn([1, 2])).and(x.eqNullSafe(null));
tags.getItem(0).like('a%');
place.getField('label') satisfies Column<string>;
f.when(x.gt(1), 'a').when('x > 0', name).otherwise('c') satisfies Column<string>;
f.coalesce(x, 0) satisfies Column<number>;
f.collectList(f.struct({ x, name })) satisfies Column<{ x: number; name: string }[]>;
f.lag(name, 1, 'none').over({ orderBy: [time.desc(), 'x'] }) satisfies Column<string>;
f.percentile(x, [0.1, 0.9]) satisfies Column<number[]>;
f.explode(tags) satisfies Column<string>;
untyped.plus(1).gt(x).and(untyped.like('a')).and(untyped.getField('a').getItem(0).eq(name));
f.sum('x').plus(f.max('y')).gt(1);

x.gt('high'); // error: '"high"' is not assignable to parameter of type
x.eq(name); // error: 'Column<string>' is not assignable to parameter of type
name.plus(1); // error: 'Column<string>' is not assignable to method's 'this' of type 'Column<Numeric>'
x.and(true); // error: 'Column<number>' is not assignable to method's 'this' of type 'Column<boolean>'
place.getField('lable'); // error: '"lable"' is not assignable to parameter of type
f.sqrt(name); // error: 'Column<string>' is not assignable to parameter of type
f.when(x.gt(1), 'a').otherwise(0); // error: is not assignable to parameter of type 'Operand<string>'
x.cast('string') satisfies Column<number>; // error: 'Column<string>' does not satisfy
