import { existsSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { chromium } from 'playwright-core';
import t from 'tap';
import { connectToCluster, startMaster, startWorker } from '#dist/cluster/index.js';
import { collect, numbers, shuffled, step, through } from '../rdd/steps.js';
import { scratchFolder } from '../support/environment.js';

const executablePath = process.env.CHROMIUM ?? '/usr/bin/chromium';
const skip = !existsSync(executablePath) && `needs ${executablePath}, or CHROMIUM set to another`;
const token = 'secret';

t.setTimeout(120_000);

await t.test('the status page follows a cluster', { skip }, async (t) => {
  const master = await startMaster({ token, port: 0, timeoutSeconds: 60 });
  const workers = await Promise.all(
    [1, 2].map((threads) => startWorker({ master: master.url, token, threads })),
  );
  const engine = await connectToCluster({ master: master.url, token });
  const browser = await chromium.launch({ executablePath });
  t.teardown(async () => {
    await Promise.all([browser.close(), engine.close()]);
    for (const worker of workers) worker.stop();
    master.close();
  });
  const page = await browser.newPage({ httpCredentials: { username: 'anyone', password: token } });
  const problems = [];
  page.on('pageerror', (error) => problems.push(error.message));
  page.on('console', (message) => message.type() === 'error' && problems.push(message.text()));
  const shows = (selector, hasText) => page.locator(selector, { hasText }).first().waitFor();

  const name = '<img src=x onerror="document.title=1">';
  await collect(engine, numbers(engine, 2, 1), { name });
  const folder = scratchFolder(t);
  const flaky = through(engine, numbers(engine, 8, 4), 'mishap', {
    kind: 'throw',
    partition: 1,
    once: join(folder, 'once'),
  });
  const sides = [
    shuffled(engine, through(engine, flaky, 'pad', { bytes: 1 << 16 }), 4),
    shuffled(engine, numbers(engine, 4, 8), 4),
  ];
  const gated = through(engine, engine.transform(sides, step('zip')), 'gate', {
    path: join(folder, 'open'),
    only: [3],
  });
  const job = collect(engine, gated, { name: 'pairs' });

  await page.goto(master.statusUrl);
  await shows('#graph g.running', /zip > gate.*3 \/ 4 tasks/);
  t.equal(await page.locator('#workers .alive').count(), 2);
  t.same([await page.locator('#graph g').count(), await page.locator('#graph path').count()], [3, 2]);
  t.match(
    await page.locator('#stages tbody tr').first().innerText(),
    /done\s+8 \/ 8(\s+[\d.]+ m?s){3}\s+2 MiB\s+1/,
  );
  t.match(await page.locator('#failures').innerText(), 'TypeError: no such luck');

  writeFileSync(join(folder, 'open'), '');
  await job;
  workers[0].stop();
  await shows('#workers .lost', 'its connection closed');
  await shows('#jobs tr:has(.done)', 'pairs');
  await page.getByRole('link', { name }).click();
  await shows('#job', name);
  t.equal(await page.locator('img').count(), 0, "a job's name stays text");
  t.same(problems, []);

  master.close();
  await shows('#trouble', 'does not answer');
});
