import { createHash } from 'node:crypto';
import { writeFileSync } from 'node:fs';
import { request } from 'node:http';
import { join } from 'node:path';
import t from 'tap';
import { createFile, createFolder, listFiles, readWholeFile } from '#dist/storage/index.js';
import { Bucket } from '#dist/storage/s3/bucket.js';
import { s3Settings } from '#dist/storage/s3/settings.js';
import { scratchFolder } from '../support/environment.js';
import { session } from '../support/session.js';
import { putFile, putFolder } from './outputs.js';
import { KEYS, needsSeaweed, seaweed, webServer } from './servers.js';

const home = scratchFolder(t);
const FILES = {
  AWS_CONFIG_FILE: join(home, 'config'),
  AWS_SHARED_CREDENTIALS_FILE: join(home, 'credentials'),
};
writeFileSync(
  FILES.AWS_CONFIG_FILE,
  '[default]\nregion = eu-west-1\n[profile lab]\nregion=eu-north-1\nendpoint_url = http://127.0.0.1:1\n[profile sso]\nsso_session = x\n',
);
writeFileSync(
  FILES.AWS_SHARED_CREDENTIALS_FILE,
  `# keys\r\n[lab]\r\naws_access_key_id = ${KEYS.accessKeyId}\r\naws_secret_access_key = ${KEYS.secretAccessKey}\r\n`,
);

t.test('settings come from the environment, and then from the profile', async (t) => {
  const settings = (env) => s3Settings({ ...FILES, ...env });
  t.strictSame(settings({}), { keys: undefined, region: 'eu-west-1', endpoint: undefined });
  t.match(settings({ AWS_PROFILE: 'lab' }), {
    keys: KEYS,
    region: 'eu-north-1',
    endpoint: 'http://127.0.0.1:1',
  });
  const env = { AWS_ACCESS_KEY_ID: 'a', AWS_SECRET_ACCESS_KEY: 'b', AWS_SESSION_TOKEN: 'c', AWS_REGION: 'd' };
  t.match(settings({ ...env, AWS_PROFILE: 'lab' }), {
    keys: { accessKeyId: /^a$/, sessionToken: 'c' },
    region: /^d$/,
  });
  t.throws(() => settings({ AWS_PROFILE: 'absent' }), /does not exist/);
  t.throws(() => settings({ AWS_PROFILE: 'sso' }), /export-credentials/);
  t.throws(() => settings({ AWS_ACCESS_KEY_ID: 'a' }), /no secret/);
});

t.test('on SeaweedFS', needsSeaweed, async (t) => {
  const { endpoint, call } = await seaweed(t);
  /** Gives the status with which the proxy answers in the server's place, if it does. */
  let fault = () => undefined;
  let region = 'eu-north-1';
  const proxy = await webServer(t, (incoming, outgoing) => {
    const status = fault(incoming);
    if (status)
      return incoming
        .resume()
        .once('end', () => outgoing.writeHead(status, { 'x-amz-bucket-region': region }).end());
    const { method, headers, url } = incoming;
    incoming.pipe(
      request(endpoint + url, { method, headers }, (answer) =>
        answer.pipe(outgoing.writeHead(answer.statusCode, answer.headers)),
      ),
    );
  });
  for (const name of Object.keys(process.env)) if (name.startsWith('AWS_')) delete process.env[name];
  Object.assign(process.env, FILES, { AWS_PROFILE: 'lab', AWS_ENDPOINT_URL: proxy });
  t.afterEach(() => (fault = () => undefined));

  const keysAt = async (path) =>
    (await listFiles(`s3://test/${path}`)).map((entry) => entry.path.slice('s3://test/'.length));
  const bytesAt = async (key) => Buffer.from(await readWholeFile((await listFiles(`s3://test/${key}`))[0]));
  const openUploads = async () => (await (await call('?uploads')).text()).split('<UploadId>').length - 1;

  await t.test('a query writes partitions and reads them back, on threads', async (t) => {
    const pf = await session(t, { threads: 2 });
    const rows = ['a b', 'é+&<', 'x/y'].map((k, v) => ({ v, k }));
    await pf.createDataFrame(rows).write('s3://test/table', { partitionBy: 'k' });
    const table = await pf.read('s3://test/table');
    t.same(await table.orderBy('v').collect(), rows);
    await t.rejects(
      table.write('s3://test/table', { partitionBy: 'k', overwrite: true }),
      /which this job reads/,
    );
  });

  await t.test('a large file goes up in parts, through faults, with its head set last', async (t) => {
    let requests = 0;
    fault = () => (++requests % 3 === 0 ? 503 : undefined);
    const bytes = createHash('shake128', { outputLength: 18 << 20 }).digest();
    await putFile('s3://test/large', bytes, {}, 'HEAD');
    bytes.write('HEAD');
    t.ok(bytes.equals(await bytesAt('large')));
    t.match((await listFiles('s3://test/large'))[0].version, /-3$/);
  });

  await t.test('an unpublished file leaves the old one whole, and no upload behind', async (t) => {
    await putFile('s3://test/kept', 'old');
    const [entry] = await listFiles('s3://test/kept');
    await t.rejects(createFile('s3://test/kept'), { code: 'OUTPUT_EXISTS' });
    const output = await createFile('s3://test/kept', { overwrite: true });
    await output.write(Buffer.alloc(17 << 20));
    t.equal(`${await bytesAt('kept')}`, 'old');
    await output.discard();
    t.equal(await openUploads(), 0);
    await putFile('s3://test/kept', 'new', { overwrite: true });
    await t.rejects(readWholeFile(entry), { code: 'FILE_CHANGED' });
  });

  await t.test('a folder is replaced whole, or is refused until it is', async (t) => {
    await putFolder('s3://test/out', { a: 'old', 'sub/b': '' });
    await t.rejects(putFolder('s3://test/out', { a: 'new', '..': '' }, { overwrite: true }), {
      code: 'BAD_NAME',
    });
    t.same(
      [await keysAt('out'), `${await bytesAt('out/a')}`, await openUploads()],
      [['out/a', 'out/sub/b'], 'old', 0],
    );

    fault = ({ method, url }) => (method === 'POST' && url.includes('/c?uploadId') ? 400 : undefined);
    await t.rejects(putFolder('s3://test/out', { a: 'new', c: 'new' }, { overwrite: true }), {
      code: 'WRITE_FAILED',
    });
    await t.rejects(keysAt('out'), { code: 'OUTPUT_UNFINISHED' });
    await t.rejects(keysAt('out/*'), { code: 'OUTPUT_UNFINISHED' });
    await t.rejects(keysAt('out/sub'), { code: 'OUTPUT_UNFINISHED' });
    await putFolder('s3://test/out/', { d: 'newer' }, { overwrite: true });
    t.same(await keysAt('out'), ['out/d']);
    await putFile('s3://test/out/theirs', '');
    await t.rejects(createFolder('s3://test/out', { overwrite: true }), /holds theirs/);
  });

  await t.test('listings go on past a page, and globs choose among them', async (t) => {
    const keys = Array.from({ length: 1010 }, (_, i) => `many/${i % 2}/${1000 + i}.las`);
    const all = [...keys, 'many/_SUCCESS', 'many-more/0.las'];
    const [bucket] = Bucket.of('s3://test');
    const put = (key) => bucket.text({ method: 'PUT', key, body: new Uint8Array(0) });
    for (let at = 0; at < all.length; at += 20) await Promise.all(all.slice(at, at + 20).map(put));
    t.equal(`${await keysAt('many')}`, `${keys.sort()}`);
    t.same(await keysAt('many/**/200[0-2].{las,laz}'), [
      'many/0/2000.las',
      'many/0/2002.las',
      'many/1/2001.las',
    ]);
    t.equal((await keysAt('man?/1')).length, 505);
    await t.rejects(keysAt('many/*.las'), { code: 'NOT_FOUND' });
  });

  await t.test('a bucket in another region is followed there', async (t) => {
    region = 'ap-south-1';
    fault = ({ headers }) => (headers.authorization.includes(`/${region}/`) ? undefined : 301);
    t.equal(`${await bytesAt('kept')}`, 'new');
  });

  await t.test('a wrong bucket or key is told', async (t) => {
    await t.rejects(listFiles('s3://absent/a.las'), { code: 'NOT_FOUND' });
    Object.assign(process.env, { AWS_ACCESS_KEY_ID: KEYS.accessKeyId, AWS_SECRET_ACCESS_KEY: 'wrong' });
    await t.rejects(keysAt('kept'), {
      code: 'ACCESS_DENIED',
      message: /s3:\/\/test\/kept.*SignatureDoesNotMatch/,
    });
    delete process.env.AWS_ACCESS_KEY_ID;
    delete process.env.AWS_PROFILE;
    await t.rejects(keysAt('kept'), /no keys were found/);
  });
});
