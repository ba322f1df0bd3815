import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import t from 'tap';
import * as c from '#dist/columnar/index.js';
import { createFile, listFiles, readWholeFile } from '#dist/storage/index.js';
import { scratchFolder } from '../support/environment.js';
import { readBatches, writeBatches } from '../support/formats.js';
import { webServer } from './servers.js';

const path = join(scratchFolder(t), 'a.parquet');
const values = Float64Array.from({ length: 60_000 }, (_, i) => Math.sin(i));
const schema = ['a', 'b', 'c', 'd'].map((name) => ({ name, type: c.FLOAT64 }));
await writeBatches(path, schema, [
  { length: values.length, columns: schema.map(() => c.fixedColumn(c.FLOAT64, values)) },
]);
const bytes = readFileSync(path);

/** Serves the file. `fault` names what goes wrong with the nth request, if anything. */
async function serve(t, fault = () => undefined) {
  const served = { requests: 0, bytes: 0 };
  const address = await webServer(t, (request, response) => {
    const kind = fault(++served.requests);
    if (typeof kind === 'number') return response.writeHead(kind).end();
    const [start, end] =
      kind === 'whole' ? [0, bytes.length - 1] : request.headers.range.match(/\d+/g).map(Number);
    const body = bytes.subarray(start, end + 1);
    const range = kind === 'whole' ? {} : { 'content-range': `bytes ${start}-${end}/${bytes.length}` };
    response.writeHead(kind === 'whole' ? 200 : 206, {
      ...range,
      'content-length': body.length,
      etag: kind === 'changed' ? '"2"' : '"1"',
    });
    served.bytes += body.length;
    if (kind === 'cut') response.write(body.subarray(0, body.length >> 1), () => response.destroy());
    else response.end(body);
  });
  return { url: `${address}/a.parquet?signature=x`, served };
}

async function column(url) {
  const { batches } = await readBatches(url, { select: ['c'] });
  return Buffer.from(c.concatBatches([c.FLOAT64], batches).columns[0].values.buffer).equals(
    c.bytesOf(values),
  );
}

t.test('only the ranges that a query needs are fetched', async (t) => {
  const { url, served } = await serve(t);
  t.ok(await column(url));
  t.equal(served.requests, 3);
  t.ok(served.bytes < bytes.length / 3);
});

t.test('busy servers, broken connections and servers without ranges are lived with', async (t) => {
  t.ok(await column((await serve(t, (n) => ({ 1: 503, 3: 'cut', 4: 429, 6: 'cut' })[n])).url));
  t.ok(await column((await serve(t, () => 'whole')).url));
});

t.test('what will not pass is an error that names the address', async (t) => {
  const whole = async (fault) => readWholeFile((await listFiles((await serve(t, fault)).url))[0]);
  await t.rejects(
    whole(() => 404),
    { code: 'NOT_FOUND', message: /a.parquet.*404/ },
  );
  await t.rejects(
    whole(() => 403),
    { code: 'ACCESS_DENIED' },
  );
  await t.rejects(
    whole(() => 500),
    /after 6 attempts: the server answers 500/,
  );
  await t.rejects(
    whole((n) => (n > 1 ? 'changed' : undefined)),
    { code: 'FILE_CHANGED' },
  );
  await t.rejects(createFile((await serve(t)).url), { code: 'READ_ONLY' });
});
