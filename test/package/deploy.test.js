// The files of deploy/, without Docker, Kubernetes or systemd: their schemas, and their commands on loopback.
import { execFileSync, spawnSync } from 'node:child_process';
import { cpSync, mkdirSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { Deployment } from 'kubernetes-models/apps/v1';
import { Service } from 'kubernetes-models/v1';
import t from 'tap';
import { parseAllDocuments } from 'yaml';
import { launch, serve, TOKEN } from '../cluster/processes.js';
import { CLI, ROOT, scratchFolder, USER_ENV } from '../support/environment.js';

t.setTimeout(600_000);

const UNIT = join(ROOT, 'deploy/pointframe@.service');
const read = (name) => readFileSync(join(ROOT, 'deploy', name), 'utf8');

async function checkJob(t, cli, ...flags) {
  const table = join(scratchFolder(t), 'table.csv');
  writeFileSync(table, 'n\n1\n2\n3\n');
  const run = launch(t, [
    cli,
    'sql',
    'SELECT sum(n) AS total FROM t',
    '--table',
    `t=${table}`,
    '--json',
    ...flags,
  ]);
  t.equal(await run.exited, 0, run.stderr);
  t.same(JSON.parse(run.stdout), [{ total: 6 }]);
}

await t.test('the Kubernetes manifest', async (t) => {
  const documents = parseAllDocuments(read('kubernetes.yaml')).map((document) => document.toJS());
  const validate = (document) => new { Service, Deployment }[document.kind](document).validate();
  for (const document of documents) t.doesNotThrow(() => validate(document), document.metadata.name);
  const [service, ...deployments] = documents;
  t.throws(() => validate({ ...deployments[0], spec: { replicas: 'many' } }));

  const [master, worker] = deployments.map(({ spec }) => spec.template.spec.containers[0]);
  const [name, { port }] = [service.metadata.name, service.spec.ports[0]];
  t.same(service.spec.selector, deployments[0].spec.template.metadata.labels);
  t.ok(master.args.includes(`--advertise=${name}`) && master.args.includes(`--port=${port}`));
  for (const { env } of [master, worker])
    t.match(env[0], { name: 'POINTFRAME_TOKEN', valueFrom: { secretKeyRef: {} } });

  const onLoopback = (arg) => arg.replace(/0\.0\.0\.0|\$\(POD_IP\)/, '127.0.0.1');
  const started = await serve(
    t,
    master.args.map((arg) => onLoopback(arg).replace(`=${port}`, '=0')),
  );
  const url = started.url.replace(name, '127.0.0.1');
  await serve(
    t,
    worker.args.map((arg) => onLoopback(arg).replace(`ws://${name}:${port}`, url)),
  );
  await checkJob(t, CLI, '--master', url);
});

const needsSystemd = { skip: spawnSync('systemd-analyze', ['--version']).error && 'needs systemd-analyze' };

await t.test('systemd finds no fault in the unit', needsSystemd, async (t) => {
  t.match(spawnSync('systemd-analyze', ['verify', UNIT], { encoding: 'utf8' }), { status: 0, stderr: /^$/ });
});

await t.test("the unit's command", async (t) => {
  const credentials = scratchFolder(t);
  writeFileSync(join(credentials, /^LoadCredential=(\w+):/m.exec(read('pointframe@.service'))[1]), TOKEN);
  const [, command] = /^ExecStart=\/usr\/bin\/env pointframe (.*)/m.exec(read('pointframe@.service'));
  const start = (instance, flags) =>
    serve(t, command.replace('%i', instance).replace('%d', credentials).replace('$FLAGS', flags).split(' '), {
      env: { POINTFRAME_TOKEN: '' },
    });
  const master = await start('master', '--port 0');
  await start('worker', `--master ${master.url} --threads 1`);
  await checkJob(t, CLI, '--master', master.url);
});

const FULL = { skip: !process.env.POINTFRAME_FULL_TESTS && 'only with POINTFRAME_FULL_TESTS' };

await t.test("the Dockerfile's steps, with a folder for each stage's /app", FULL, async (t) => {
  const stages = [];
  let entry;
  for (const line of read('Dockerfile').split('\n')) {
    const [instruction, ...words] = line.split(' ');
    if (instruction === 'FROM') mkdirSync(stages[stages.push(join(scratchFolder(t), 'app')) - 1]);
    const app = stages.at(-1);
    if (instruction === 'RUN')
      execFileSync('sh', ['-c', words.join(' ')], { cwd: app, env: USER_ENV, stdio: 'pipe' });
    if (instruction === 'ENTRYPOINT') entry = JSON.parse(words.join(' '))[1].replace('/app', app);
    if (instruction !== 'COPY') continue;
    const from = words[0].startsWith('--from') && words.shift() ? stages[0] : ROOT;
    const target = words.pop();
    for (const source of words.map((word) => word.replace('/app/', '')))
      cpSync(join(from, source), join(app, target === './' ? source : target), { recursive: true });
  }
  await checkJob(t, entry);
});
