import { spawnSync } from 'node:child_process';
import { readdirSync } from 'node:fs';
import { join } from 'node:path';
import t from 'tap';
import { madeUpLines } from '../../examples/support/made-up-lines.js';
import { writeFiles } from '../support/drives.js';
import { ROOT, scratchFolder } from '../support/environment.js';

/** The lines that the example prints, by their first word. */
function run(t, files = {}) {
  const [cwd, TMPDIR] = [writeFiles(scratchFolder(t), files), scratchFolder(t)];
  const flags = Object.keys(files).flatMap((name) => [`--${name}`, name]);
  const { status, stdout, stderr } = spawnSync(
    process.execPath,
    [join(ROOT, 'examples/spark-classics.js'), ...flags],
    { cwd, env: { TMPDIR }, encoding: 'utf8' },
  );
  t.equal(status, 0, stderr);
  t.equal(stderr.match(/Killed worker/g).length, 3);
  t.same(readdirSync(TMPDIR), []);
  return (kind) => [...stdout.matchAll(new RegExp(`^${kind} (.*)`, 'gm'))].map(([, rest]) => rest);
}

const best = (entries) => [...entries].sort((a, b) => b[1] - a[1]).slice(0, 10);

t.test('on made-up data, it prints what plain loops give', async (t) => {
  const printed = run(t);

  const counts = new Map();
  for (const word of madeUpLines.text().join(' ').split(' ')) counts.set(word, (counts.get(word) ?? 0) + 1);
  t.same(
    printed('word'),
    best(counts).map((pair) => pair.join(' ')),
  );

  const links = [...new Set(madeUpLines.links())].map((line) => line.split(' '));
  const degrees = new Map(links.flat().map((page) => [page, 0]));
  for (const [from] of links) degrees.set(from, degrees.get(from) + 1);
  // The ranks are proportional to the solution of r = 1 + 0.85 M r.
  let ranks = new Map();
  for (let round = 0; round < 100; round++) {
    const next = new Map([...degrees.keys()].map((page) => [page, 1]));
    for (const [from, to] of links)
      next.set(to, next.get(to) + (0.85 * (ranks.get(from) ?? 0)) / degrees.get(from));
    ranks = next;
  }
  const total = [...ranks.values()].reduce((a, b) => a + b);
  t.same(
    printed('page'),
    best(ranks).map(([page, rank]) => `${page} ${(rank / total).toPrecision(4)}`),
  );

  // The lines take turns among three blobs, which lie far apart.
  const points = madeUpLines.points().map((line) => line.split(' ').map(Number));
  const means = [0, 2, 1].map((blob) => {
    const own = points.filter((_, line) => line % 3 === blob);
    return [0, 1].map((axis) => (own.reduce((sum, point) => sum + point[axis], 0) / own.length).toFixed(3));
  });
  t.same(
    printed('centre'),
    means.map((mean) => mean.join(' ')),
  );
});

t.test('on files, it prints what was worked out by hand', async (t) => {
  const printed = run(t, {
    text: 'Über, über!\r\n\r\nüber 3D; 3d trees',
    links: '# from to\na b\na\tc\nb c\nb c\n\n',
    points: '0 0 1\n10 0 3\n0 20 5\n',
  });
  t.same(printed('word'), ['über 3', '3d 2', 'trees 1']);
  // With s as each page's share: a = s, b = s + 0.85 a / 2, and c = s + 0.85 (a / 2 + b).
  const [a, b, c] = [1, 1.425, 1.425 + 0.85 * 1.425];
  t.same(
    printed('page'),
    Object.entries({ c, b, a }).map(([page, rank]) => `${page} ${(rank / (a + b + c)).toPrecision(4)}`),
  );
  t.same(printed('centre').sort(), ['0.000 0.000 1.000', '0.000 20.000 5.000', '10.000 0.000 3.000']);
});
