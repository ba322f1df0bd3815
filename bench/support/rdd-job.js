// One job of bench/peers/rdd.py on pointframe, in a process of its own. Prints a line of JSON.
import { parseArgs } from 'node:util';
import { connect } from 'pointframe';
import { measure } from './measure.js';

const PARTITIONS = 8;
const MODULUS = 1_000_000_007;

const text = { type: 'string' };
const options = parseArgs({ options: { job: text, pairs: text, threads: text, runs: text } }).values;
const size = Number(options.pairs);
const pf = await connect({ threads: Number(options.threads) });

const keyOf = (n, keys) => ((((n * 48_271) % 2_147_483_647) * 48_271) % 2_147_483_647) % keys;
const pairsOf = (keys) => pf.range(0, size, 1, PARTITIONS).map((n) => [keyOf(n, keys), n % 1000]);

const JOBS = {
  reduceByKey: () =>
    pairsOf(size / 10)
      .reduceByKey((a, b) => a + b)
      .aggregate(
        [0, 0],
        ([count, total], [key, value]) => [count + 1, (total + ((key % 1009) + 1) * value) % MODULUS],
        (a, b) => [a[0] + b[0], (a[1] + b[1]) % MODULUS],
      ),

  async sortBy() {
    // The count, the sum of the keys, and their sum weighted by position: only sorted keys give the last.
    const [rows, , checksum] = await pairsOf(2 ** 31)
      .sortBy(([key]) => key)
      .aggregate(
        [0, 0, 0],
        ([count, plain, weighted], [key]) => [
          count + 1,
          (plain + key) % MODULUS,
          (weighted + plain + key) % MODULUS,
        ],
        (a, b) => [
          a[0] + b[0],
          (a[1] + b[1]) % MODULUS,
          Number((BigInt(a[2] + b[2]) + BigInt(a[1]) * BigInt(b[0])) % BigInt(MODULUS)),
        ],
      );
    return [rows, checksum];
  },
};

const { result, ...timing } = await measure(JOBS[options.job], { runs: Number(options.runs) });
console.log(JSON.stringify({ ...timing, checksum: result }));
await pf.close();
