/** The source behind `range(start, end, step, partitions)`: evenly spaced 64-bit integers. */
import { type Batch, BATCH_ROWS, fixedColumn, INT64, wordsOf } from '../../columnar/index.js';
import { QueryError } from '../../errors.js';
import type { Source } from '../../formats/index.js';

const SPLIT_ROWS = 1n << 20n;
const MAX_SPLITS = 4096n;

interface RangeParams {
  readonly step: bigint;
  /** How many times the one column is asked for. */
  readonly columns: number;
}

interface RangeSplit {
  readonly first: bigint;
  readonly rows: number;
}

export function rangeSource(start: bigint, end: bigint, step: bigint, partitions?: bigint): Source {
  if ([start, end, step].some((value) => BigInt.asIntN(64, value) !== value) || step === 0n) {
    throw new QueryError(
      'BAD_RANGE',
      'range needs bounds and a step that fit in a BIGINT, and the step cannot be 0.',
    );
  }
  if (partitions !== undefined && (partitions < 1n || partitions > MAX_SPLITS)) {
    throw new QueryError('BAD_RANGE', `range needs from 1 to ${MAX_SPLITS} partitions, not ${partitions}.`);
  }
  const [distance, stride] = step > 0n ? [end - start, step] : [start - end, -step];
  const rows = distance > 0n ? (distance + stride - 1n) / stride : 0n;
  const count = partitions ?? (rows / SPLIT_ROWS < MAX_SPLITS ? rows / SPLIT_ROWS + 1n : MAX_SPLITS);
  const splits = Array.from({ length: Number(count) }, (_, i): RangeSplit => {
    const [from, to] = [(rows * BigInt(i)) / count, (rows * BigInt(i + 1)) / count];
    return { first: start + from * step, rows: Number(to - from) };
  });
  return {
    description: `range(${start}, ${end}, ${step})`,
    schema: [{ name: 'id', type: INT64 }],
    hidden: [],
    plan: ({ columns }) => ({
      splits,
      reader: {
        module: 'dataframe/sql/range.js',
        name: 'readRange',
        params: { step, columns: columns.length },
      },
      rows: Number(rows),
      summary: `${rows} rows`,
    }),
  };
}

export async function* readRange(
  { step, columns }: RangeParams,
  { first, rows }: RangeSplit,
): AsyncGenerator<Batch> {
  const values = new BigInt64Array(Math.min(rows, BATCH_ROWS));
  const words = wordsOf(values);
  const [stepLow, stepHigh] = wordsOf(BigInt64Array.of(step));
  let [low, high] = wordsOf(BigInt64Array.of(first));
  for (let done = 0; done < rows; done += BATCH_ROWS) {
    const length = Math.min(BATCH_ROWS, rows - done);
    for (let i = 0; i < length && columns > 0; i++) {
      words[2 * i] = low;
      words[2 * i + 1] = high;
      low = (low + stepLow) | 0;
      high = (high + stepHigh + (low >>> 0 < stepLow >>> 0 ? 1 : 0)) | 0;
    }
    const column = fixedColumn(INT64, values.subarray(0, length));
    yield { length, columns: Array.from({ length: columns }, () => column) };
  }
}
