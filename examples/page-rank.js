// PageRank over a text file with a link on each line: the name of a page, then that of the page it points to.
//
//   node examples/page-rank.js links.txt
import { connect } from 'pointframe';

const DAMPING = 0.85;
const ROUNDS = 30;

const [path] = process.argv.slice(2);
if (!path) {
  console.error('Usage: node page-rank.js LINKS');
  process.exit(2);
}

const pf = await connect();
const add = (a, b) => a + b;

const links = (await pf.textFile(path))
  .map((line) => line.trim().split(/\s+/))
  .filter((names) => names.length === 2);

// Each page with its targets. The ranks keep this partitioning, so no join below shuffles it again.
const pages = links
  .cogroup(links.map(([from, to]) => [to, from]))
  .mapValues(([targets]) => targets)
  .cache();
const pageCount = await pages.count();

let ranks = pages.mapValues(() => 1 / pageCount);
for (let round = 0; round < ROUNDS; round++) {
  const received = pages
    .join(ranks)
    .flatMap(([, [targets, rank]]) => targets.map((target) => [target, (DAMPING * rank) / targets.length]))
    .reduceByKey(add);
  // What no link passed on is shared among all pages.
  const share = (1 - (await received.values().fold(0, add))) / pageCount;
  ranks = pages.leftOuterJoin(received).mapValues(([, rank = 0]) => rank + share);
}

for (const [page, rank] of await ranks.top(10, { by: ([, rank]) => rank }))
  console.log(page, rank.toFixed(4));
await pf.close();
