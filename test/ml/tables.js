// Seeded tables whose classes follow a known rule.
import { seeded } from '../support/random.js';

/** Three classes from `a` and `b`, in regions that no line divides. `noise` tells nothing. */
export function regions(rows, seed) {
  const random = seeded(seed);
  const [a, b, noise] = [0, 1, 2].map(() => Float64Array.from({ length: rows }, () => random.between(-1, 1)));
  const label = Int32Array.from(a, (x, row) => (Math.hypot(x, b[row]) < 0.5 ? 9 : x * b[row] > 0 ? 2 : 5));
  return { a, b, noise, label };
}

/** Overlapping clouds, one for each class. */
export function clouds(rows, classes, seed) {
  const random = seeded(seed);
  const label = Int32Array.from({ length: rows }, () => Math.floor(classes * random.next() ** 2));
  const around = (centre, scale) =>
    Float64Array.from(label, (k) => scale * (centre(k) + random.next() + random.next() + random.next()));
  return { a: around(Math.cos, 1), b: around(Math.sin, 1000), c: around((k) => 1e4 + k / 4, 0.01), label };
}

/** The rows in order, in so many partitions. */
export function inPartitions(pf, columns, partitions) {
  const size = Math.ceil(columns.label.length / partitions);
  return Array.from({ length: partitions }, (_, i) =>
    pf.createDataFrame(
      Object.fromEntries(
        Object.entries(columns).map(([name, values]) => [name, values.slice(i * size, (i + 1) * size)]),
      ),
    ),
  ).reduce((all, part) => all.union(part));
}

export async function accuracy(model, frame) {
  return (await model.transform(frame).filter('predicted = label').count()) / (await frame.count());
}
