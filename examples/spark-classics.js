// Three of Spark's well-known examples, on a cluster of this machine that loses a worker during each.
//
//   node examples/spark-classics.js [--text PATH] [--links PATH] [--points PATH] [--k 3]
//
// --text is any text. A line of --links names a page and then one that it points to. A line of --points has a
// point's coordinates, with spaces between. What is not given is made up.
import { parseArgs } from 'node:util';
import { connect } from 'pointframe';
import { startCluster } from './support/local-cluster.js';
import { madeUpLines } from './support/made-up-lines.js';

const string = { type: 'string' };
const { values: flags } = parseArgs({
  options: { text: string, links: string, points: string, k: { ...string, default: '3' } },
});

const cluster = await startCluster();
const pf = await connect({ master: cluster.url, token: cluster.token, onProgress: cluster.onProgress });

const linesOf = async (name) =>
  flags[name] ? pf.textFile(flags[name], 4) : pf.parallelize(madeUpLines[name](), 4);
const fieldsOf = (lines) =>
  lines.filter((line) => !/^\s*(#|$)/.test(line)).map((line) => line.trim().split(/\s+/));
const add = (a, b) => a + b;

// Word count

await cluster.killWorkerAfter({ tasks: 2 });
const counts = (await linesOf('text'))
  .flatMap((line) => line.toLowerCase().match(/[\p{L}\p{M}\p{N}]+/gu) ?? [])
  .map((word) => [word, 1])
  .reduceByKey(add);
for (const [word, count] of await counts.top(10, { by: ([, count]) => count }))
  console.log('word', word, count);

// PageRank

await cluster.killWorkerAfter({ tasks: 60 });
const DAMPING = 0.85;
const edges = fieldsOf(await linesOf('links')).distinct();

// Each page with its targets. The ranks keep this partitioning, so no join below shuffles it again.
const pages = edges
  .cogroup(edges.map(([from, to]) => [to, from]))
  .mapValues(([targets]) => targets)
  .cache();
const pageCount = await pages.count();

let ranks = pages.mapValues(() => 1 / pageCount);
for (let round = 0; round < 30; round++) {
  const received = pages
    .join(ranks)
    .flatMap(([, [targets, rank]]) => targets.map((target) => [target, (DAMPING * rank) / targets.length]))
    .reduceByKey(add);
  // What no link passed on is shared among all pages.
  const share = (1 - (await received.values().fold(0, add))) / pageCount;
  ranks = pages.leftOuterJoin(received).mapValues(([, rank = 0]) => rank + share);
}
for (const [page, rank] of await ranks.top(10, { by: ([, rank]) => rank }))
  console.log('page', page, rank.toPrecision(4));

// k-means

await cluster.killWorkerAfter({ tasks: 6 });
const vectors = fieldsOf(await linesOf('points'))
  .map((fields) => fields.map(Number))
  .cache();
const gap = (a, b) => a.reduce((sum, value, axis) => sum + (value - b[axis]) ** 2, 0);

const centres = await vectors.takeSample(Number(flags.k));
for (let moved = Infinity; moved > 1e-9;) {
  // A function takes a copy of `centres` as they are in this round.
  const means = await vectors
    .map((vector) => {
      const gaps = centres.map((centre) => gap(centre, vector));
      if (gaps.some(Number.isNaN) || vector.length !== centres[0].length)
        throw new Error(`Points need equally many numbers, unlike ${vector} and ${centres.join(' and ')}.`);
      return [gaps.indexOf(Math.min(...gaps)), [vector, 1]];
    })
    .reduceByKey(([a, m], [b, n]) => [a.map((value, axis) => value + b[axis]), m + n])
    .mapValues(([sums, count]) => sums.map((sum) => sum / count))
    .collect();
  moved = means.reduce((sum, [index, mean]) => sum + gap(centres[index], mean), 0);
  for (const [index, mean] of means) centres[index] = mean;
}
for (const centre of centres.sort((a, b) => a[0] - b[0]))
  console.log('centre', ...centre.map((value) => value.toFixed(3)));

await pf.close();
cluster.stop();
