import * as os from 'node:os';
import { basename } from 'node:path';
import glob from 'fast-glob';
import { connect, DataError } from 'pointframe';
import { orient2d } from 'robust-predicates';
import * as helpers from './helpers.js';
import { BASE, fail } from './helpers.js';

async function main(): Promise<void> {
  const pf = await connect({ threads: Number(process.argv[2]) });
  const limit: number = 3;
  class Scale {
    static unit = 1;
    constructor(readonly by: number) {}
    apply(n: number): number {
      return n * this.by * Scale.unit;
    }
  }
  const double = new Scale(2);
  const results = pf.parallelize([2]).map((n) => {
    const twice = (m: number): number => double.apply(m);
    const imported = [os.EOL, basename('/a/b'), glob.isDynamicPattern('*'), orient2d(0, 0, 1, 0, 0, 1)];
    return [twice(n) + limit + BASE, helpers.isEven(n), new DataError('A', 'b').code, ...imported];
  });
  const failed = pf.parallelize(['x']).map((text) => {
    const upper = text.toUpperCase();
    return fail(upper);
  });
  const stack: unknown = await failed.count().catch((error: Error) => error.stack);
  console.log(JSON.stringify({ results: await results.first(), stack }));
}

void main();
