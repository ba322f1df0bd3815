// Installs the package outside the checkout, as its users do.
import { execFileSync } from 'node:child_process';
import { cpSync, existsSync, mkdirSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { pathToFileURL } from 'node:url';
import t from 'tap';
import { sparkEnvironment, startSparkCluster } from '../../bench/support/spark-cluster.js';
import { needsPeers, peerProgram, ROOT, scratchFolder, USER_ENV } from '../support/environment.js';

t.setTimeout(600_000);

const run = (cwd, command, ...args) =>
  execFileSync(command, args, { cwd, env: USER_ENV, encoding: 'utf8', stdio: 'pipe' });

const SCRIPT = `
  import { connect, sum } from 'pointframe';
  const pf = await connect({ threads: 2 });
  const frame = pf.createDataFrame({ n: Int32Array.of(1, 2, 3) });
  console.log(String((await frame.repartition(2).agg({ total: sum('n') }).first()).total));
`;

const VIEWER_SCRIPT = `
  import { connect, view } from 'pointframe';
  const pf = await connect({ threads: 1 });
  const viewer = await view(pf.createDataFrame([{ x: 1, y: 2, z: 3 }]));
  await viewer.ready;
  for (const file of ['', 'main.js', 'decoder.js', 'style.css']) {
    const response = await fetch(viewer.url + file);
    console.log(response.ok && (await response.text()).length > 0);
  }
  await viewer.close();
`;

function checkInstall(t, specifier) {
  const project = scratchFolder(t);
  writeFileSync(join(project, 'package.json'), '{"type": "module"}');
  writeFileSync(join(project, 'script.js'), SCRIPT);
  run(project, 'npm', 'install', '--prefer-offline', specifier);
  t.equal(run(project, 'node', 'script.js'), '6\n', 'the import works, and the script exits without close()');
  t.ok(
    JSON.parse(run(project, 'npx', '--no', 'pointframe', 'demo', '--json')).pointsInside > 0,
    'the command works',
  );
  writeFileSync(join(project, 'viewer.js'), VIEWER_SCRIPT);
  t.equal(run(project, 'node', 'viewer.js'), 'true\n'.repeat(4), "the viewer's page is there");
  t.ok(existsSync(join(project, 'node_modules/pointframe/dist/index.d.ts')), 'the types are there');
  const example = 'node_modules/pointframe/examples/validate-detections.js';
  t.match(run(project, 'node', example), /^mAP 0\./, 'an example runs where it is installed');
  return project;
}

async function checkOnSpark(t, project) {
  const environment = sparkEnvironment(peerProgram('python'));
  const spark = await startSparkCluster(environment);
  t.teardown(() => spark.stop());
  Object.assign(USER_ENV, environment);
  const demo = (...flags) =>
    JSON.parse(run(project, 'npx', '--no', 'pointframe', 'demo', '--json', ...flags));
  t.equal(demo('--master', spark.url, '--conf', 'spark.ui.enabled=false').pointsInside, demo().pointsInside);
}

/** The working tree's sources, in a folder that has never been built. */
function copyOfSources(t) {
  const folder = join(scratchFolder(t), 'pointframe');
  mkdirSync(folder);
  for (const name of [
    'src',
    'kernels',
    'scripts',
    'examples',
    'package.json',
    'package-lock.json',
    'tsconfig.json',
    '.gitignore',
  ]) {
    cpSync(join(ROOT, name), join(folder, name), { recursive: true });
  }
  return folder;
}

const pack = (folder) => join(folder, run(folder, 'npm', 'pack', '--silent').trim().split('\n').at(-1));
const skip = !process.env.POINTFRAME_FULL_TESTS && 'only with POINTFRAME_FULL_TESTS';

t.test('from npm pack, as it is built', async (t) => {
  // Packing would build, which must not happen under the other tests.
  const folder = scratchFolder(t);
  const manifest = JSON.parse(readFileSync(join(ROOT, 'package.json'), 'utf8'));
  writeFileSync(join(folder, 'package.json'), JSON.stringify({ ...manifest, scripts: {} }));
  for (const name of manifest.files) cpSync(join(ROOT, name), join(folder, name), { recursive: true });
  const project = checkInstall(t, pack(folder));
  await t.test('on Spark', { skip: needsPeers.skip || skip }, (t) => checkOnSpark(t, project));
});

t.test('from npm pack, which builds', { skip }, async (t) => {
  const folder = copyOfSources(t);
  run(folder, 'npm', 'ci', '--prefer-offline', '--ignore-scripts');
  checkInstall(t, pack(folder));
});

t.test('from a git URL', async (t) => {
  const folder = copyOfSources(t);
  run(folder, 'git', 'init', '--quiet');
  run(folder, 'git', 'add', '.');
  run(
    folder,
    'git',
    '-c',
    'user.name=test',
    '-c',
    'user.email=test@localhost',
    'commit',
    '--quiet',
    '-m',
    'Sources',
  );
  checkInstall(t, `git+${pathToFileURL(folder).href}`);
});
