import { existsSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { setTimeout } from 'node:timers/promises';
import t from 'tap';
import { contains, cuboid, evaluate, trainClassifier, view } from 'pointframe';
import { needsSamples, samplePath, scratchFolder } from '../support/environment.js';
import { session } from '../support/session.js';
import { drag, goToView, launch, needsChromium, settled } from './browser.js';
import { boxFilter, tally, viewerOf } from './client.js';
import { town, TOWN_ORIGIN } from './town.js';

t.setTimeout(480_000);

const COLOURS = {
  background: [13, 17, 23],
  ground: [176, 154, 124],
  building: [238, 127, 91],
  truth: [74, 222, 128],
  detection: [244, 114, 208],
  right: [95, 159, 214],
  wrong: [255, 122, 47],
};

const { skip } = needsChromium;
const browser = skip ? undefined : await launch();
t.teardown(() => browser?.close());
const pf = await session(t, { threads: 1 });

async function open(t, url) {
  const page = await browser.newPage({ viewport: { width: 1000, height: 620 } });
  const problems = [];
  page.setDefaultTimeout(90_000);
  page.on('pageerror', (error) => problems.push(error.message));
  page.on(
    'console',
    (entry) =>
      entry.type() === 'error' && !/Failed to load/.test(entry.text()) && problems.push(entry.text()),
  );
  page.on(
    'request',
    (request) => /^(data:|http:\/\/127\.0\.0\.1:)/.test(request.url()) || problems.push(request.url()),
  );
  await page.goto(url);
  await settled(page);
  return Object.assign(page, {
    async finish() {
      t.same(problems, [], 'the page met no error, and asked no other host');
      await page.close();
    },
  });
}

/** Runs in the page, in the task that draws, since the canvas keeps no picture after that. */
function readPixels(colours) {
  const { stage, document } = globalThis;
  const gl = document.querySelector('canvas').getContext('webgl2');
  let isRead = false;
  return new Promise((resolve) => {
    stage.onFrame(() => {
      if (isRead) return;
      isRead = true;
      const [width, height] = [gl.drawingBufferWidth, gl.drawingBufferHeight];
      const bytes = new Uint8Array(4 * width * height);
      gl.readPixels(0, 0, width, height, gl.RGBA, gl.UNSIGNED_BYTE, bytes);
      const found = {
        width,
        height,
        digest: bytes.reduce((hash, byte) => (Math.imul(hash, 31) + byte) | 0, 0),
      };
      for (const [name, [r, g, b]] of Object.entries(colours)) {
        const seen = (found[name] = { count: 0, x: 0, y: 0 });
        for (let at = 0; at < width * height; at++) {
          if (bytes[4 * at] !== r || bytes[4 * at + 1] !== g || bytes[4 * at + 2] !== b) continue;
          seen.count++;
          seen.x += ((at % width) + 0.5 - seen.x) / seen.count;
          seen.y += (Math.floor(at / width) + 0.5 - seen.y) / seen.count;
        }
      }
      resolve(found);
    });
    stage.redraw();
  });
}

/** For each of `COLOURS`, how many pixels have it, and their middle. */
const pixels = (page) => settled(page).then(() => page.evaluate(readPixels, COLOURS));

async function addressOf(page) {
  await settled(page);
  // The page writes its address after a shorter delay, and one page's timers fire in order.
  return page.evaluate('new Promise((resolve) => setTimeout(() => resolve(location.href), 200))');
}

const boxOf = async (page) =>
  new URLSearchParams(new URL(await addressOf(page)).hash).get('box').split(',').map(Number);
const numbersIn = async (page, selector) =>
  (await page.locator(selector).allInnerTexts()).map((text) => parseInt(text.replaceAll(',', '')));

async function dragHandle(page, title, dx, dy) {
  const { x, y, width, height } = await page.getByTitle(title).boundingBox();
  await page.mouse.move(x + width / 2, y + height / 2);
  await page.mouse.down();
  await page.mouse.move(x + width / 2 + dx, y + height / 2 + dy);
  await page.mouse.up();
}

async function setFilter(page, filter) {
  await page.fill('#filter', filter);
  await page.press('#filter', 'Enter');
  await page.waitForSelector('#filter:not(.waiting)');
}

/** Keeps the session's only thread, so that no job can end until the function that this gives is called. */
async function holdThread(t) {
  const folder = scratchFolder(t);
  const [held, gate] = ['held', 'gate'].map((name) => join(folder, name));
  const holding = pf.parallelize([[held, gate]], 1).foreach(([held, gate]) => {
    writeFileSync(held, '');
    while (!existsSync(gate)) Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, 20);
  });
  while (!existsSync(held)) await Promise.race([holding, setTimeout(20)]);
  return () => {
    writeFileSync(gate, '');
    return holding;
  };
}

await t.test('a real tile', { skip: skip || needsSamples.skip }, async (t) => {
  const tile = await pf.read(samplePath('airborne/ahn-amsterdam/ahn_2386_9702.laz'));
  const page = await open(t, `${(await viewerOf(t, tile)).url}#lighting=false`);
  t.match(await page.innerText('#facts'), '43,536 points');
  await page.click('#view-top');
  await page.click('#view-fit');
  const first = await pixels(page);
  t.ok(
    first.ground.count > 30_000 && first.building.count > 10_000,
    'it is drawn in the colours of its classes',
  );
  const [ground, building] = await tile
    .filter('classification IN (2, 6)')
    .groupBy('classification')
    .agg({ x: 'avg(x)' })
    .orderBy('classification')
    .collect();
  t.equal(first.building.x < first.ground.x, building.x < ground.x, 'east is to the right');

  await page.click('#legend >> text=building');
  t.match(
    await pixels(page),
    { building: { count: 0 }, ground: { count: /^\d{5,}$/ } },
    'the legend hides a class',
  );
  await page.click('#show-all');
  await setFilter(page, 'clasification = 6');
  t.match(await page.innerText('#filter-problem'), /classification/);
  await setFilter(page, 'classification = 6');
  t.match(
    await pixels(page),
    { ground: { count: 0 }, building: { count: /^\d{5,}$/ } },
    'the filter narrows the picture',
  );

  const canvas = page.locator('#canvas');
  await setFilter(page, '');
  await settled(page);
  await canvas.click({ position: { x: first.width / 2, y: first.height / 2 } });
  await page.waitForSelector('#attributes td');
  const shown = Object.fromEntries(
    (await page.locator('#attributes tr').allInnerTexts()).map((row) => row.split('\t')),
  );
  const clicked = await tile.filter(`x = ${shown.x} AND y = ${shown.y} AND z = ${shown.z}`).first();
  t.same(
    [shown.intensity, shown.classification],
    [clicked.intensity, clicked.classification],
    "a click shows a point's own attributes",
  );
  t.ok(Math.hypot(clicked.x - 119_325, clicked.y - 485_125) < 1, 'and it is the one under the pointer');
  await page.click('#close-point');

  async function checkCounts(what) {
    const box = await boxOf(page);
    const counts = await tile
      .filter(boxFilter(box))
      .groupBy('classification')
      .agg({ n: 'count(*)' })
      .orderBy('n DESC')
      .collect();
    t.ok(counts.length > 1);
    t.same(
      await numbersIn(page, '#counts .figure'),
      counts.map(({ n }) => n),
      `the widget counts what a query does ${what}`,
    );
    return box;
  }
  await page.click('#draw');
  await drag(page, [0.3, 0.3], [0.55, 0.6]);
  const drawn = await checkCounts('in a new box');
  t.same(await page.locator('#distributions th').allInnerTexts(), ['', 'line', 'surface', 'point']);
  await dragHandle(page, 'Move the box', 30, 0);
  const moved = await checkCounts('once it has moved');
  t.ok(moved[0] > drawn[0] + 2 && Math.abs(moved[3] - moved[0] - (drawn[3] - drawn[0])) < 0.05);
  await dragHandle(page, 'Move the north-east corner', 20, -20);
  const resized = await checkCounts('once it has grown');
  t.same(
    resized.map((end, i) => Math.sign(end - moved[i])),
    [0, 0, 0, 1, 1, 0],
  );

  await page.click('text=Bounds and saving');
  const [download] = await Promise.all([page.waitForEvent('download'), page.click('#save')]);
  const saved = join(scratchFolder(t), download.suggestedFilename());
  t.equal(download.suggestedFilename(), 'selection.laz');
  await download.saveAs(saved);
  t.equal(
    await (await pf.read(saved)).count(),
    await tile.filter(boxFilter(resized)).count(),
    'the selection is saved',
  );

  await page.selectOption('#colour', 'feature:planarity');
  await page.waitForSelector('.job.done:has-text("planarity")');
  const [painted, address] = [await pixels(page), await addressOf(page)];
  await page.finish();
  const other = await open(t, address);
  t.same(await boxOf(other), resized);
  t.equal(await other.locator('#key .ramp').count(), 1);
  t.ok(
    Math.abs((await pixels(other)).background.count - painted.background.count) < 100,
    'the address brings the view back',
  );
  await other.finish();
});

await t.test('classifying a region', { skip }, async (t) => {
  const points = pf.createDataFrame(town({ width: 70, depth: 130, density: 2 }));
  const other = pf.createDataFrame(town({ width: 70, depth: 130, density: 2, seed: 1 }));
  const [x, y] = TOWN_ORIGIN;
  const box = [x + 5, y + 45, 0, x + 60, y + 120, 100];
  const folder = scratchFolder(t);
  const expected = [];
  for (const [name, maxRows] of [
    ['good', 3000],
    ['poor', 100],
  ]) {
    const { classifier } = await trainClassifier(other, {
      holdOut: false,
      learner: 'forest',
      maxRows,
      attributes: name === 'good' ? ['intensity'] : [],
    });
    await classifier.save(join(folder, name));
    const labelled = (await classifier.transform(points)).filter(boxFilter(box));
    expected.push((await evaluate(labelled, { truth: 'classification', predicted: 'predicted' })).toJSON());
  }
  const viewer = await viewerOf(t, points, { models: [join(folder, 'good'), join(folder, 'poor')] });
  const page = await open(t, `${viewer.url}#lighting=false&box=${box}`);

  const release = await holdThread(t);
  try {
    await page.click('#classify');
    await page.waitForSelector('.job.running progress');
    await page.click('#classify');
    await page.waitForSelector('.job.queued');
    await page.selectOption('#colour', 'class');
    await setFilter(page, 'classification = 6');
    await page.waitForSelector('body[aria-busy="false"]');
    t.match(
      await page.evaluate(readPixels, COLOURS),
      { ground: { count: 0 }, building: { count: /^\d{3,}$/ } },
      'the page answers meanwhile',
    );
    await page.click('.job.running >> text=Cancel');
    await page.waitForSelector('.job.cancelled');
    await setFilter(page, '');
  } finally {
    await release();
  }
  await page.waitForSelector('.job.done');
  await page.selectOption('#model', { label: 'poor' });
  await page.click('#classify');
  await page.waitForSelector('.job.done:has-text("poor")');

  const jobs = await viewer.ask('jobs');
  t.same(
    jobs.map(({ state, points }) => [state, points]),
    [
      ['cancelled', 0],
      ['done', expected[0].rows],
      ['done', expected[1].rows],
    ],
  );
  t.same(
    jobs.slice(1).map(({ scores }) => scores.confusion),
    expected.map(({ confusion }) => confusion.counts),
    'as in the whole cloud',
  );
  t.same(
    await page.locator('#score-table tr:has-text("Accuracy") span').allInnerTexts(),
    expected.map(({ overallAccuracy }) => `${(100 * overallAccuracy).toFixed(1)}%`),
  );
  t.equal(
    await page.locator('#confusion td').count(),
    expected[1].confusion.counts.filter((row) => row.some(Boolean)).length *
      expected[1].confusion.classes.length,
  );

  const errors = [];
  for (const name of ['good', 'poor']) {
    await page.click(`.job.done:has-text("${name}") >> text=errors`);
    const { right, wrong } = await pixels(page);
    errors.push(wrong.count / (right.count + wrong.count));
  }
  t.ok(errors[1] > errors[0], `the poor model shows more orange: ${errors}`);
  const verdicts = tally(await viewer.allPoints({ colour: `check:job:${jobs[2].id}` }), ({ value }) => value);
  t.equal(verdicts.right / (verdicts.right + verdicts.wrong), expected[1].overallAccuracy);
  await page.click('text=differences >> visible=true');
  await settled(page);
  t.same(await page.locator('#key .name').allInnerTexts(), ['agree', 'differ']);
  await page.finish();
});

await t.test('UTM coordinates do not jitter', { skip }, async (t) => {
  const [x, y] = [651_234.567, 6_862_345.678];
  const rows = [
    { x, y, z: 50, classification: 6 },
    { x: x - 900, y: y - 700, z: 0, classification: 2 },
  ];
  const { url } = await viewerOf(t, pf.createDataFrame(rows));
  const page = await open(t, url);
  const seen = [];
  for (const millimetres of [0, 1, 2, 3]) {
    const north = y - millimetres / 1000;
    await goToView(page, `lighting=false&camera=${[x, north - 0.001, 50.2, x, north, 50]}`);
    seen.push(await pixels(page));
  }
  // In float32, this northing has steps of half a metre.
  const pixelsPerMillimetre = seen[0].height / (2 * 200 * Math.tan(Math.PI / 8));
  const { width } = await page.locator('#ruler').boundingBox();
  const millimetres = 1000 * parseFloat(await page.innerText('#ruler'));
  t.ok(Math.abs(width - millimetres * pixelsPerMillimetre) < 1, 'the scale bar is true');
  const errors = seen.map(({ building, height }, i) =>
    Math.abs(building.y - height / 2 - i * pixelsPerMillimetre),
  );
  t.ok(
    Math.max(...errors) < 1,
    `a point follows a camera that moves by millimetres, to within ${errors} pixels`,
  );
  await page.finish();
});

await t.test('a drive', { skip }, async (t) => {
  const times = [0, 1, 2].map((sweep) => 1_700_000_000_000_000_001n + BigInt(sweep));
  const grid = Array.from({ length: 1600 }, (_, i) => ({
    x: (i % 40) / 2,
    y: Math.floor(i / 40) / 2,
    z: (i % 3) / 2,
  }));
  const points = pf.createDataFrame(
    times.flatMap((timestamp, sweep) => grid.slice(100 * sweep).map((point) => ({ ...point, timestamp }))),
  );
  const boxes = (shift) =>
    pf
      .createDataFrame(
        times.map((timestamp, sweep) => ({
          timestamp,
          class: 'car',
          score: 0.4,
          cx: 4 + 5 * sweep,
          cy: 8 + shift,
        })),
      )
      .withColumn('volume', cuboid('cx', 'cy', 0.5, 4, 2, 1.5, 0.5));
  const tetrahedron =
    'polyhedron(array(1.0, 14.0, 0.0, 5.0, 14.0, 0.0, 1.0, 18.0, 0.0, 1.0, 14.0, 3.0), array(0, 1, 2, 0, 1, 3, 0, 2, 3, 1, 2, 3))';
  const volumes = boxes(0).unionByName(boxes(0).limit(1).withColumn('volume', tetrahedron));
  const viewer = await viewerOf(t, points, { volumes, detections: boxes(0.6) });
  const page = await open(t, viewer.url);
  await page.click('#view-top');

  const seen = [];
  for (const [sweep, timestamp] of times.entries()) {
    if (sweep > 0) await page.click('#next');
    seen.push(await pixels(page));
    t.equal(await page.innerText('#sweep-label'), `${timestamp}`);
    t.same(await numbersIn(page, '#shapes .quiet'), [sweep === 0 ? 2 : 1, 1]);
    const own = points.filter((p) => p.timestamp.eq(timestamp));
    const inside = own.join(
      volumes,
      (p, v) => p.timestamp.eq(v.timestamp).and(contains(v.volume, p.x, p.y, p.z)),
      'semi',
    );
    const drawn = await viewer.allPoints({ sweep });
    t.same([drawn.length, drawn.filter(({ lit }) => lit).length], [await own.count(), await inside.count()]);
  }
  t.ok(seen[0].truth.count > 1.3 * seen[1].truth.count, 'the polyhedron is drawn');
  t.ok(seen[2].truth.x > seen[1].truth.x + 50, 'the cuboid drives east');
  t.ok(seen[2].detection.y > seen[2].truth.y + 5, 'with its detection to the north');
  await page.fill('#score', '0.5');
  t.equal((await pixels(page)).detection.count, 0);

  await page.evaluate('drawn = new Set(); stage.onFrame(() => drawn.add(stage.cloud.sweep))');
  await page.click('#play');
  await page.waitForSelector('#play:text("Play")');
  t.same((await page.evaluate('[...drawn]')).sort(), [0, 1, 2], 'playing draws every sweep');
  t.equal(await page.innerText('#sweep-number'), '3 / 3', 'and stops at the end');
  await page.finish();
});

await t.test('a sweep over the budget is thinned evenly', { skip }, async (t) => {
  const grid = await pf.sql('SELECT id % 400 AS x, id DIV 400 AS y, 0 AS z, 7 AS frame FROM range(160000)');
  const volumes = pf.createDataFrame([{ id: 1 }]).withColumn('volume', cuboid(0, 0, 0, 1, 1, 1, 0));
  const page = await open(
    t,
    `${(await viewerOf(t, grid, { sweeps: ['frame'], volumes })).url}#budget=100000`,
  );
  t.match(await page.innerText('#drawn'), '100K points');
  const quarters = await page.evaluate(() => {
    const { data, object } = globalThis.stage.cloud.nodes[0];
    const counts = [0, 0, 0, 0];
    for (const row of data.rows.subarray(0, object.geometry.drawRange.count))
      counts[Math.floor(row / 40_000)]++;
    return counts;
  });
  t.ok(
    quarters.every((count) => Math.abs(count - 25_000) < 250),
    `${quarters}`,
  );
  await page.finish();
});

await t.test('names stay text, in widgets too', { skip }, async (t) => {
  const name = '<img src=x onerror="document.title=1">';
  const points = pf.createDataFrame(
    [0, 1].map((x) => ({ x, y: x, z: 0, classification: name, [name]: name })),
  );
  const widgets = [
    { title: name, compute: (selected) => selected.select(name) },
    { title: 'Bars', chart: 'bars', compute: async (selected) => [{ name, points: await selected.count() }] },
    { title: 'Broken', compute: () => Promise.reject(new Error(name)) },
  ];
  const page = await open(
    t,
    `${(await viewerOf(t, points, { title: name, widgets })).url}#box=-1,-1,-1,2,2,2`,
  );
  await page.selectOption('#colour', { label: name });
  await settled(page);
  for (const place of [
    '#title',
    '#legend',
    '#key',
    '#counts',
    '#widgets h2',
    '#widgets td',
    '#widgets .bars',
    '#widgets .problem',
  ])
    t.match(await page.locator(place).first().textContent(), name, place);
  t.same(await numbersIn(page, '#widgets .figure'), [2]);
  t.equal(await page.locator('img').count(), 0);
  await page.finish();
});

await t.test('the page says when there is nothing to show, and why', { skip }, async (t) => {
  const path = join(scratchFolder(t), 'points.parquet');
  await pf.createDataFrame([{ x: 1, y: 2, z: 3 }]).write(path);
  const points = await pf.read(path);
  const page = await open(t, (await viewerOf(t, points.limit(0))).url);
  const notice = () => settled(page).then(() => page.innerText('#notice'));
  t.match(await notice(), 'no points');

  const release = await holdThread(t);
  const viewer = await view(points, { cache: scratchFolder(t) });
  t.teardown(() => viewer.close());
  try {
    await page.goto(`${viewer.url}#filter=z>5`);
    await page.waitForSelector('#notice:has-text("Sampling the points") progress');
  } finally {
    await release();
  }
  t.match(await notice(), 'passes the filter');
  await viewer.close();
  await page.selectOption('#colour', 'column:x');
  t.match(await notice(), 'does not answer');

  writeFileSync(path, readFileSync(path).subarray(0, 20));
  const broken = await view(points, { cache: scratchFolder(t) });
  t.teardown(() => broken.close());
  await page.goto(broken.url);
  t.match(await notice(), 'points.parquet');
  await t.rejects(broken.ready, /points.parquet/);
  await page.finish();
});
