// The viewer on 1 and 100 million points, in chromium. Levels are built once, and kept with the other inputs.
// `--part build`, `first` or `flight` runs one part. With --quick, the larger cloud has 4 million points.
import { join } from 'node:path';
import { parseArgs } from 'node:util';
import { connect, view } from 'pointframe';
import { frameOfSource } from '#dist/dataframe/index.js';
import { goToView, launch, settled } from '../test/viewer/browser.js';
import { median, printTable, printTargets } from './support/measure.js';
import { DATA } from './support/peers.js';
import { cloudSource } from './support/viewer-cloud.js';

const { quick, part } = parseArgs({
  options: { quick: { type: 'boolean' }, part: { type: 'string' } },
}).values;
const SIDES = [1000, quick ? 2000 : 10_000];
const RUNS = quick ? 2 : 6;
const BUDGETS = [250_000, 1_000_000];
const viewport = { width: 1280, height: 720 };

const pf = await connect({ memory: '1GB' });
const serve = (side) => view(frameOfSource(pf.context, cloudSource(side)), { cache: join(DATA, 'viewer') });
const nameOf = (side) => `${side ** 2 / 1e6} million`;

async function build() {
  const rows = [];
  for (const side of SIDES) {
    const start = performance.now();
    const viewer = await serve(side);
    await viewer.ready;
    rows.push([
      nameOf(side),
      (performance.now() - start) / 1000,
      Math.round(process.resourceUsage().maxRSS / 1024),
    ]);
    await viewer.close();
  }
  printTable(['Building the levels, or finding them', 'Seconds', 'Peak MB'], rows);
}

/** Runs in the page. Reading a pixel back waits until the frame has been drawn. */
function watchFirstFrame() {
  globalThis.firstFrame = new Promise((resolve) => {
    const set = (stage) =>
      stage.onFrame(() => {
        const gl = globalThis.document.querySelector('canvas').getContext('webgl2');
        gl.readPixels(0, 0, 1, 1, gl.RGBA, gl.UNSIGNED_BYTE, new Uint8Array(4));
        resolve({ at: Date.now(), points: stage.cloud.drawnPoints });
      });
    Object.defineProperty(globalThis, 'stage', { set });
  });
}

/** From the call of `view` to the first points on the screen. The clouds take turns, and the first round is not counted. */
async function first(browser) {
  const runs = SIDES.map(() => []);
  for (let run = 0; run < RUNS; run++) {
    for (const [i, side] of SIDES.entries()) {
      const page = await browser.newPage({ viewport });
      await page.addInitScript(watchFirstFrame);
      const start = Date.now();
      const viewer = await serve(side);
      await page.goto(viewer.url);
      const { at, points } = await page.evaluate('firstFrame');
      if (run > 0) runs[i].push({ seconds: (at - start) / 1000, points });
      await page.close();
      await viewer.close();
    }
  }
  const seconds = runs.map((own) => median(own.map((run) => run.seconds)));
  printTable(
    ['First picture', 'Seconds', 'Points in it'],
    SIDES.map((side, i) => [nameOf(side), seconds[i], runs[i][0].points]),
  );
  printTargets([
    { name: 'Time to the first picture, large over small', value: seconds[1] / seconds[0], atMost: 1.5 },
  ]);
}

/** Runs in the page: turns the camera in every frame, as a drag does, and gives the means once the detail has adapted. */
async function orbit(seconds) {
  const { stage, requestAnimationFrame } = globalThis;
  const turn = async (milliseconds) => {
    for (
      const end = performance.now() + milliseconds;
      performance.now() < end;
      await new Promise(requestAnimationFrame)
    ) {
      stage.camera.controls.rotateLeft(0.004);
      stage.move();
    }
    return { ...stage.moved };
  };
  const before = await turn(1500);
  const after = await turn(1000 * seconds);
  const mean = (sum) => (after[sum] - before[sum]) / (after.frames - before.frames);
  const resolution = globalThis.document.querySelector('canvas').width / stage.camera.width;
  return {
    scriptMs: mean('scriptMs'),
    frameMs: mean('frameMs'),
    points: stage.cloud.drawnPoints,
    resolution,
  };
}

/** What the page's thread allocates on the heap while it orbits, garbage included. Sampling slows it, so this is not timed. */
async function bytesPerFrame(page, devtools) {
  const frames = () => page.evaluate('stage.moved.frames');
  const sum = ({ selfSize, children }) => children.reduce((bytes, child) => bytes + sum(child), selfSize);
  const before = await frames();
  await devtools.send('HeapProfiler.startSampling', {
    samplingInterval: 1024,
    includeObjectsCollectedByMinorGC: true,
    includeObjectsCollectedByMajorGC: true,
  });
  await page.evaluate(orbit, 0.5);
  const { profile } = await devtools.send('HeapProfiler.stopSampling');
  return sum(profile.head) / ((await frames()) - before);
}

/** Visits places all over the cloud, each until it is drawn in full, and then orbits. */
async function fly(browser, side, budget) {
  const viewer = await serve(side);
  const page = await browser.newPage({ viewport });
  const devtools = await page.context().newCDPSession(page);
  for (const share of [0.15, 0.5, 0.85]) {
    const [x, y] = [651_000, 6_862_000].map((from) => from + (share * side) / 4);
    const hash = `budget=${budget}&camera=${[x - 60, y - 90, 90, x, y, 0]}`;
    await (page.url().startsWith(viewer.url) ? goToView(page, hash) : page.goto(`${viewer.url}#${hash}`));
    await settled(page);
  }
  await devtools.send('HeapProfiler.collectGarbage');
  const { usedSize, backingStorageSize } = await devtools.send('Runtime.getHeapUsage');
  const held = await page.evaluate('stage.cloud.heldPoints');
  const moving = await page.evaluate(orbit, 2);
  const kilobytes = (await bytesPerFrame(page, devtools)) / 1024;
  await page.close();
  await viewer.close();
  return { side, budget, held, megabytes: (usedSize + backingStorageSize) / 2 ** 20, kilobytes, ...moving };
}

async function flight(browser) {
  const flights = [await fly(browser, SIDES[0], BUDGETS[0])];
  for (const budget of BUDGETS) flights.push(await fly(browser, SIDES[1], budget));
  printTable(
    [
      'Points',
      'Budget',
      'Points held',
      "Page's MB",
      'Moving: script ms a frame',
      'Whole ms a frame',
      'kB allocated a frame',
      'Points drawn',
      'Resolution',
    ],
    flights.map((f) => [
      nameOf(f.side),
      f.budget,
      f.held,
      f.megabytes,
      f.scriptMs,
      f.frameMs,
      f.kilobytes,
      f.points,
      f.resolution,
    ]),
  );
  printTargets([
    {
      name: "The page's memory at one budget, large over small",
      value: flights[1].megabytes / flights[0].megabytes,
      atMost: 1.5,
    },
    {
      name: 'Frames a second while moving',
      value: Math.min(...flights.map(({ frameMs }) => 1000 / frameMs)),
      atLeast: 30,
    },
  ]);
}

if (!part || part === 'build') await build();
if (part !== 'build') {
  const browser = await launch();
  try {
    if (!part || part === 'first') await first(browser);
    if (!part || part === 'flight') await flight(browser);
  } finally {
    await browser.close();
  }
}
await pf.close();
