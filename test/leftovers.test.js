import { readdirSync } from 'node:fs';
import { join } from 'node:path';
import { pathToFileURL } from 'node:url';
import t from 'tap';
import { launch } from './cluster/processes.js';
import { until } from './rdd/steps.js';
import { ROOT } from './support/environment.js';

/** A script with a cache on disk and a checkpoint, that never calls `close`. */
function script(t, rest) {
  const source = `
    import { connect } from '${pathToFileURL(join(ROOT, 'dist/index.js'))}';
    const listenersBefore = process.listenerCount('SIGINT');
    const pf = await connect({ threads: 1 });
    pf.setCheckpointDir('checkpoints');
    globalThis.kept = pf.range(0, 100, 1, 2).checkpoint().persist('disk');
    await kept.count();
    const saveForever = () =>
      kept.mapPartitions(() => new Promise(() => console.log('saving'))).saveAsTextFile('outputs/lines');
    ${rest}`;
  return launch(t, ['--input-type=module', '-e', source]);
}

const filesOf = ({ home }, ...folders) => folders.map((folder) => readdirSync(join(home, folder)).length);

for (const signal of ['SIGINT', 'SIGTERM']) {
  t.test(`${signal} ends a script as usual, and leaves nothing`, async (t) => {
    const child = script(t, 'await saveForever();');
    await until(() => child.stdout.includes('saving'));
    t.same(filesOf(child, 'scratch', 'checkpoints', 'outputs'), [1, 1, 1]);
    child.kill(signal);
    t.equal(await child.exited, signal);
    t.same(filesOf(child, 'scratch', 'checkpoints', 'outputs'), [0, 0, 0]);
  });
}

t.test("a script's own listener decides, with its files still there", async (t) => {
  const child = script(
    t,
    `process.once('SIGINT', async () => console.log('counted', await kept.count()));
     setInterval(() => {}, 1000);
     console.log('ready');`,
  );
  await until(() => child.stdout.includes('ready'));
  child.kill('SIGINT');
  await until(() => child.stdout.includes('counted 100'));
  t.same(filesOf(child, 'scratch', 'checkpoints'), [1, 1]);
  child.kill('SIGINT');
  t.equal(await child.exited, 'SIGINT');
  t.same(filesOf(child, 'scratch', 'checkpoints'), [0, 0]);
});

t.test('a script that forgets to close leaves nothing, and one that closes keeps no listener', async (t) => {
  const forgetful = script(t, '');
  t.equal(await forgetful.exited, 0);
  t.same(filesOf(forgetful, 'scratch', 'checkpoints'), [0, 0]);
  const tidy = script(
    t,
    `await kept.saveAsTextFile('lines');
     await kept.saveAsTextFile('lines', { overwrite: true });
     await pf.createDataFrame({ n: [1] }).write('rows.parquet');
     await pf.close();
     console.log(process.listenerCount('SIGINT') - listenersBefore);`,
  );
  await tidy.exited;
  t.equal(tidy.stdout, '0\n');
});
