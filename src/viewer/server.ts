/** The viewer's server. The token is the first part of every path, so the page's relative addresses all carry it. */
import { randomBytes } from 'node:crypto';
import { createReadStream } from 'node:fs';
import { readFile } from 'node:fs/promises';
import type { IncomingMessage, ServerResponse } from 'node:http';
import { pipeline } from 'node:stream/promises';
import { listen, reply } from '../cluster/net/server.js';
import type { DataFrame } from '../dataframe/index.js';
import { messageOf, PointframeError, UsageError } from '../errors.js';
import type { Drive } from '../perception/index.js';
import { Api } from './api.js';
import { classesOf } from './classes.js';
import type { Viewer, ViewOptions } from './index.js';
import { loadModels } from './models.js';
import type { Status } from './protocol.js';
import { Fields } from './requests.js';
import { checkScene, Scene, type SceneOptions } from './scene.js';
import { checkWidget } from './widgets.js';

const ASSETS = new Map([
  ['', ['index.html', 'text/html']],
  ['style.css', ['style.css', 'text/css']],
  ['main.js', ['main.js', 'text/javascript']],
  ['decoder.js', ['decoder.js', 'text/javascript']],
]);

const HEADERS = {
  'content-security-policy':
    "default-src 'self'; img-src data:; base-uri 'none'; form-action 'none'; frame-ancestors 'none'",
  'referrer-policy': 'no-referrer',
  'x-content-type-options': 'nosniff',
  'cache-control': 'no-store',
};

function partsOf({ url = '' }: IncomingMessage): [token: string, route: string | undefined] {
  const [, token = '', route] = /^\/([^/?]*)(?:\/([^?]*))?/.exec(url) ?? [];
  return [token, route];
}

function send(response: ServerResponse, status: number, answer: object): void {
  const isBinary = answer instanceof Uint8Array;
  response.writeHead(status, {
    ...HEADERS,
    'content-type': isBinary ? 'application/octet-stream' : 'application/json',
  });
  response.end(isBinary ? answer : JSON.stringify(answer));
}

function titleOf({ relation: { plan } }: DataFrame): string {
  return plan.kind === 'scan' ? plan.source.description.replace(/^\S+ /, '') : 'DataFrame';
}

function inputsOf(data: DataFrame | Drive, options: ViewOptions): [DataFrame, SceneOptions] {
  if (!(data instanceof Object && 'dataSet' in data)) return [data, options];
  const { points, volumes, classNames } = data;
  const { classes = { names: classNames }, title = data.dataSet } = options;
  return [
    points,
    {
      ...options,
      title,
      classes,
      volumes: options.volumes ?? volumes,
      drive: data,
    },
  ];
}

export async function startViewer(data: DataFrame | Drive, given: ViewOptions): Promise<Viewer> {
  const [points, options] = inputsOf(data, given);
  checkScene(points, options);
  for (const widget of options.widgets ?? []) checkWidget(widget);
  const models = await loadModels(options.models ?? []);
  const warn = (message: string): void => points.context.engine.warn(message);
  const classes = await classesOf(options, models, warn);
  const { host, port, advertise, title = titleOf(points) } = options;
  const token = randomBytes(18).toString('base64url');
  const closing = new AbortController();
  let status: Status = { state: 'opening', title, step: 'Opening the points', share: null };
  let api: Api | undefined;

  async function answer(name: string, request: IncomingMessage, response: ServerResponse): Promise<void> {
    const abandoned = new AbortController();
    response.once('close', () => abandoned.abort());
    try {
      const fields = await Fields.read(request);
      if (name === 'status') return send(response, 200, status);
      if (!api) throw new UsageError('BAD_REQUEST', 'The points are not open.');
      send(response, 200, await api.answer(name, fields, abandoned.signal));
    } catch (error) {
      send(response, error instanceof PointframeError ? 400 : 500, { message: messageOf(error) });
    }
  }

  async function serve(request: IncomingMessage, response: ServerResponse): Promise<void> {
    const [, route] = partsOf(request);
    if (route === undefined) return void response.writeHead(308, { location: `/${token}/` }).end();
    if (request.method === 'POST' && route.startsWith('api/'))
      return answer(route.slice(4), request, response);
    const asset = ASSETS.get(route);
    if (asset) {
      const bytes = await readFile(new URL(`./page/${asset[0]}`, import.meta.url));
      return void response
        .writeHead(200, { ...HEADERS, 'content-type': `${asset[1]}; charset=utf-8` })
        .end(bytes);
    }
    const file = /^saved\/\d+$/.test(route) ? api?.jobs.fileOf(Number(route.slice(6))) : undefined;
    if (!file) return reply(response, 404, 'Nothing is here.');
    const disposition = `attachment; filename="${file.name}"`;
    response.writeHead(200, {
      ...HEADERS,
      'content-type': 'application/octet-stream',
      'content-disposition': disposition,
    });
    await pipeline(createReadStream(file.path), response);
  }

  const log = (): void => warn("The viewer's token and the data cross the network unencrypted.");
  const server = await listen(
    { token, host, port, advertise, log },
    { request: serve, tokenOf: (request) => partsOf(request)[0] },
  );

  async function open(): Promise<void> {
    try {
      const onProgress = (step: string, share: number): void =>
        void (status = { state: 'opening', title, step, share });
      api = new Api(
        await Scene.open(points, options, { signal: closing.signal, onProgress }),
        models,
        classes,
      );
      status = { state: 'ready', title, ...(await api.summary()) };
    } catch (error) {
      status = { state: 'failed', title, message: messageOf(error) };
      throw error;
    }
  }

  const ready = open();
  const settled = ready.catch(() => undefined);
  let closed: Promise<void> | undefined;
  async function close(): Promise<void> {
    closing.abort(new UsageError('VIEWER_CLOSED', 'The viewer has been closed.'));
    server.close();
    await settled;
    await api?.close();
  }
  return { url: `${server.url}/${token}/`, ready, close: () => (closed ??= close()) };
}
