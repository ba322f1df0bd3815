import { count, label } from 'pointframe';
import t from 'tap';
import { seeded } from '../../support/random.js';
import { session } from '../../support/session.js';

const pf = await session(t);
const ROWS = 5003;
const volumes = pf
  .createDataFrame([0, 1, 2, 3].map((id) => ({ id, class: `c${id % 2}` })))
  .withColumn('volume', 'cuboid(id, 0, 0, 0.5, 1, 1)');

t.test(
  'counts by a small dictionary and a code are those of a loop, in order of first appearance',
  async (t) => {
    for (const [seed, Codes] of [Uint8Array, Int8Array, Int16Array, Int32Array, BigInt64Array].entries()) {
      for (const choices of [
        [0, 1, 7, 127],
        [0, 255, 256, -1],
      ]) {
        const random = seeded(seed);
        const inRuns = (pick) => {
          let value = pick();
          return Array.from({ length: ROWS }, () => (random.chance(0.2) ? (value = pick()) : value));
        };
        const x = inRuns(() => random.int(6));
        const code = Codes.from(
          inRuns(() => random.pick(choices)),
          Codes === BigInt64Array ? BigInt : Number,
        );
        const expected = new Map();
        for (const [row, at] of x.entries()) {
          const key = `${at < 4 ? `c${at % 2}` : 'background'} ${code[row]}`;
          expected.set(key, (expected.get(key) ?? 0) + 1);
        }
        const zeros = new Float64Array(ROWS);
        const labelled = await label({
          points: pf.createDataFrame({ x, y: zeros, z: zeros, code }),
          volumes,
        });
        const rows = await labelled.groupBy('class', 'code').agg({ n: count() }).collect();
        t.strictSame(
          rows.map((row) => [`${row.class} ${row.code}`, row.n]),
          [...expected],
          Codes.name,
        );
      }
    }
  },
);
