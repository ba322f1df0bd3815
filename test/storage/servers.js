// Servers on loopback, which end with the test.
import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { existsSync, mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { createServer } from 'node:http';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { setTimeout } from 'node:timers/promises';
import { AwsClient } from 'aws4fetch';
import { ROOT } from '../support/environment.js';

const WEED = join(process.env.POINTFRAME_TOOLS ?? join(ROOT, '.cache/tools'), 'bin/weed');
export const needsSeaweed = { skip: !existsSync(WEED) && `needs SeaweedFS at ${WEED}`, timeout: 120_000 };

async function listening(handler) {
  const server = createServer(handler).listen(0, '127.0.0.1');
  await once(server, 'listening');
  return server;
}

/** Returns the server's address. */
export async function webServer(t, handler) {
  const server = await listening(handler);
  t.teardown(() => server.close().closeAllConnections());
  return `http://127.0.0.1:${server.address().port}`;
}

async function freePorts(count) {
  const servers = await Promise.all(Array.from({ length: count }, () => listening()));
  const ports = servers.map((server) => server.address().port);
  await Promise.all(servers.map((server) => once(server.close(), 'close')));
  return ports;
}

const PARTS = ['s3', 'master', 'volume', 'filer'];

export const KEYS = { accessKeyId: 'tester', secretAccessKey: 'not/a+secret' };

/** Starts SeaweedFS with the bucket `test`. Returns its endpoint, and a client to act on it behind our back. */
export async function seaweed(t) {
  const folder = mkdtempSync(join(tmpdir(), 'pointframe-weed-'));
  const credentials = [{ accessKey: KEYS.accessKeyId, secretKey: KEYS.secretAccessKey }];
  const identities = [{ name: 'tester', credentials, actions: ['Admin', 'Read', 'Write', 'List'] }];
  writeFileSync(join(folder, 's3.json'), JSON.stringify({ identities }));
  const ports = await freePorts(8);
  const flags = PARTS.flatMap((part, i) => [
    `-${part}.port=${ports[i]}`,
    `-${part}.port.grpc=${ports[i + 4]}`,
  ]);
  flags.push(
    '-ip=127.0.0.1',
    '-ip.bind=127.0.0.1',
    `-dir=${folder}`,
    '-s3',
    '-s3.config=s3.json',
    '-s3.port.iceberg=0',
  );
  flags.push(
    '-master.volumeSizeLimitMB=256',
    '-volume.max=40',
    '-master.peers=none',
    '-master.telemetry=false',
  );
  flags.push(`-filer.localSocket=${folder}/filer.sock`, `-s3.localSocket=${folder}/s3.sock`);
  const server = spawn(WEED, ['server', ...flags], { cwd: folder, stdio: 'ignore' });
  const ended = once(server, 'exit');
  const stop = () => server.kill('SIGKILL');
  process.once('exit', stop);
  t.teardown(async () => {
    stop();
    await ended;
    rmSync(folder, { recursive: true, force: true });
    // No flag moves these sockets.
    PARTS.forEach((part, i) => rmSync(`/tmp/seaweedfs-${part}-grpc-${ports[i + 4]}.sock`, { force: true }));
  });

  const endpoint = `http://127.0.0.1:${ports[0]}`;
  const client = new AwsClient({ ...KEYS, service: 's3', region: 'us-east-1', retries: 0 });
  const call = (path, init) => client.fetch(`${endpoint}/test${path}`, init);
  while (server.exitCode === null) {
    const ready = call('', { method: 'PUT' }).then(() =>
      call('/ready', { method: 'PUT', body: 'x'.repeat(9999) }),
    );
    if ((await ready.catch(() => undefined))?.ok) return { endpoint, call };
    await setTimeout(200);
  }
  throw new Error(`SeaweedFS ended with ${server.exitCode}`);
}
