import { execFileSync, spawnSync } from 'node:child_process';
import { once } from 'node:events';
import { readFileSync, statSync, writeFileSync } from 'node:fs';
import { request } from 'node:http';
import { join } from 'node:path';
import t from 'tap';
import { WebSocket } from 'ws';
import { connectToCluster, startMaster, startWorker } from '#dist/cluster/index.js';
import { packageVersion } from '#dist/package-info.js';
import { collect, numbers } from '../rdd/steps.js';
import { CLI, ROOT, scratchFolder } from '../support/environment.js';
import { authorization, launch, serve } from './processes.js';

const token = 'secret';
const master = await startMaster({ token, port: 0, timeoutSeconds: 60 });
const worker = await startWorker({ master: master.url, token, threads: 1 });
t.teardown(() => (worker.stop(), master.close()));

async function call(url, headers, body) {
  const [response] = await once(
    request(url, { method: body ? 'POST' : 'GET', headers, agent: false }).end(body),
    'response',
  );
  return { status: response.statusCode, text: Buffer.concat(await response.toArray()).toString() };
}

const good = { authorization: `Bearer ${token}` };
const upgrade = { connection: 'upgrade', upgrade: 'websocket' };

await t.test('every route has the same guard', async (t) => {
  t.match([master.url, worker.url], [/^ws:\/\/127.0.0.1:/, /^http:\/\/127.0.0.1:/], 'on loopback by default');
  const routes = ['', 'status.json', 'health', 'nowhere'].map((path) => [master.statusUrl + path, {}]);
  for (const [url, headers, body] of [
    ...routes,
    [master.statusUrl, upgrade],
    [`${worker.url}/blocks`, {}, 'x'],
  ]) {
    const wrong = [
      {},
      { authorization: 'Bearer secre' },
      { authorization: authorization('') },
      { ...good, origin: 'http://elsewhere.example' },
      { ...good, origin: 'null' },
      { ...good, host: 'elsewhere.example' },
    ];
    const statuses = [];
    for (const each of wrong) statuses.push((await call(url, { ...headers, ...each }, body)).status);
    t.same(statuses, [401, 401, 401, 403, 403, 403], url);
  }
  t.same(await call(`${master.statusUrl}health`, good), { status: 200, text: '{"ok":true,"workers":1}' });
});

await t.test('another version is refused by name', async (t) => {
  const old = Object.assign(await startMaster({ token, port: 0 }), { version: '0.0.1' });
  t.teardown(() => old.close());
  const refusal = {
    code: 'VERSION_MISMATCH',
    message: new RegExp(`runs pointframe 0.0.1, and the caller ${packageVersion()}`),
  };
  await t.rejects(connectToCluster({ master: old.url, token }), refusal);
  await t.rejects(startWorker({ master: old.url, token, threads: 1 }), refusal);
});

await t.test('an oversized or malformed message costs only its connection', async (t) => {
  for (const message of [Buffer.alloc(5 << 20), Buffer.of(0xc1), Buffer.of(0xc0), Buffer.of(0x80), 'text']) {
    const socket = new WebSocket(master.url, {
      headers: { ...good, 'x-pointframe-version': packageVersion() },
    });
    socket.on('error', () => {}).on('open', () => socket.send(message));
    await new Promise((resolve) => socket.on('close', resolve));
  }
  t.equal((await call(`${worker.url}/blocks`, { ...good, 'content-length': 1e9 }, 'x')).status, 413);
  t.equal((await call(`${worker.url}/blocks`, good, 'x')).status, 400);
  const engine = await connectToCluster({ master: master.url, token });
  t.same(await collect(engine, numbers(engine, 2, 1)), [0, 1]);
  await engine.close();
});

await t.test('a wrong call gets one clear line', async (t) => {
  await t.rejects(connectToCluster({ master: master.url, token: 'wrong' }), { code: 'WRONG_TOKEN' });
  await t.rejects(connectToCluster({ master: 'head:7077', token }), { code: 'BAD_MASTER' });
  for (const [args, env, status, line] of [
    [['worker', '--master', master.url], {}, 1, /refused the token/],
    [['worker', '--master', master.url], { POINTFRAME_TOKEN: '' }, 2, /needs its token/],
    [['worker', '--master', master.url], { POINTFRAME_TOKEN: 'two\nlines' }, 2, /one line of text/],
    [['master', '--port', new URL(master.url).port], {}, 1, /the port is in use/],
  ]) {
    const running = launch(t, [CLI, ...args], { env });
    t.equal(await running.exited, status);
    t.match(running.stderr.trimEnd().split('\n'), { length: 1, 0: line });
  }
});

await t.test('a master that is given no token makes one, and keeps it', async (t) => {
  const env = { POINTFRAME_TOKEN: '', HOME: scratchFolder(t) };
  const { tokenFile } = await serve(t, ['master', '--port', 0], { env });
  t.equal(statSync(tokenFile).mode & 0o777, 0o600);
  const headers = { authorization: `Bearer ${readFileSync(tokenFile, 'utf8').trim()}` };
  const second = await serve(t, ['master', '--port', 0], { env });
  t.equal((await call(`${second.statusUrl}health`, headers)).status, 200);
  t.ok(
    (await serve(t, ['worker', '--master', second.url, '--threads', 1], { env })).id,
    'a worker on this machine finds it',
  );
});

const skip = spawnSync('openssl', ['version']).status !== 0 && 'needs openssl';

await t.test('a cluster runs over TLS, and trusts no unknown certificate', { skip }, async (t) => {
  const folder = scratchFolder(t);
  const [cert, key, script] = ['cert.pem', 'key.pem', 'job.mjs'].map((name) => join(folder, name));
  const make =
    'req -x509 -newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes -subj /CN=test -addext subjectAltName=IP:127.0.0.1';
  execFileSync('openssl', [...make.split(' '), '-keyout', key, '-out', cert], { stdio: 'ignore' });
  const [tls, env] = [['--tls-cert', cert, '--tls-key', key], { NODE_EXTRA_CA_CERTS: cert }];
  const { url } = await serve(t, ['master', '--port', 0, ...tls]);
  const workers = await Promise.all(
    [1, 2].map(() => serve(t, ['worker', '--master', url, '--threads', 1, ...tls], { env })),
  );
  t.match([url, workers[0].url], [/^wss:/, /^https:/]);
  writeFileSync(
    script,
    `import { connectToCluster } from '${ROOT}/dist/cluster/index.js';
    import { collect, numbers, shuffled } from '${ROOT}/test/rdd/steps.js';
    const engine = await connectToCluster({ master: '${url}' });
    console.log(String(await collect(engine, shuffled(engine, numbers(engine, 4, 1), 2))));`,
  );
  const driver = launch(t, [script], { env });
  t.same(
    [await driver.exited, driver.stdout],
    [0, '0,2,1,3\n'],
    'and a driver that forgets to close still exits',
  );
  await t.rejects(connectToCluster({ master: url, token }), {
    code: 'MASTER_UNREACHABLE',
    message: /self.signed/,
  });
});
