/** An HTTP server behind the cluster's guard. A worker runs whatever it is sent, so nothing is read before the guard. */
import { createHash, timingSafeEqual } from 'node:crypto';
import { once } from 'node:events';
import { createServer, type IncomingMessage, type ServerResponse, STATUS_CODES } from 'node:http';
import { createServer as createSecureServer } from 'node:https';
import type { AddressInfo } from 'node:net';
import { hostname } from 'node:os';
import type { Duplex } from 'node:stream';
import { JobError, messageOf } from '../../errors.js';
import { isLoopback, urlHost } from './address.js';
import { checkToken } from './protocol.js';

export interface ListenOptions {
  readonly token: string;
  /** By default, loopback. */
  readonly host?: string;
  /** 0 picks a free one. */
  readonly port?: number;
  /** The name or address by which others reach it, if that is not `host`. */
  readonly advertise?: string;
  /** PEM text. */
  readonly tls?: { readonly cert: string; readonly key: string };
  /** Receives one line for each thing that an operator should know. */
  readonly log?: (line: string) => void;
}

export interface Routes {
  request(request: IncomingMessage, response: ServerResponse): void | Promise<void>;
  /** Where a request holds the token, if not in its `Authorization` header. */
  tokenOf?(request: IncomingMessage): string;
  upgrade?(request: IncomingMessage, socket: Duplex, head: Buffer): void;
}

export interface GuardedServer {
  /** `http://` or `https://`, as others reach it. */
  readonly url: string;
  close(): void;
}

/** Longer than any client keeps an idle connection. */
const KEEP_ALIVE_MS = 60_000;

const digest = (text: string): Buffer => createHash('sha256').update(text).digest();

/** Programs send the token as a bearer's. A browser asks its user for it, as the password of any name. */
function offeredToken({ headers }: IncomingMessage): string {
  const [, scheme = '', value = ''] = /^(\w+) (.*)$/.exec(headers.authorization ?? '') ?? [];
  if (scheme.toLowerCase() === 'bearer') return Buffer.from(value, 'latin1').toString();
  return scheme.toLowerCase() === 'basic'
    ? Buffer.from(value, 'base64')
        .toString()
        .replace(/^[^:]*:/, '')
    : '';
}

export function reply(response: ServerResponse, status: number, text: string): void {
  const challenge = status === 401 && { 'www-authenticate': 'Basic realm="pointframe", charset="UTF-8"' };
  const headers = {
    'content-type': 'text/plain; charset=utf-8',
    'x-content-type-options': 'nosniff',
    connection: 'close',
  };
  response.writeHead(status, { ...headers, ...challenge }).end(`${text}\n`);
}

export function refuseUpgrade(socket: Duplex, status: number, text: string): void {
  const head = `HTTP/1.1 ${status} ${STATUS_CODES[status]}\r\nconnection: close\r\ncontent-type: text/plain`;
  socket.end(`${head}\r\ncontent-length: ${Buffer.byteLength(text)}\r\n\r\n${text}`, () => socket.destroy());
}

export async function listen(options: ListenOptions, routes: Routes): Promise<GuardedServer> {
  const { token, host = '127.0.0.1', port = 0, tls } = options;
  checkToken(token);
  const expected = digest(token);
  const advertised = urlHost(options.advertise ?? (host === '0.0.0.0' || host === '::' ? hostname() : host));
  const names = new Set([advertised, urlHost(host), urlHost(hostname())]);

  /** A page elsewhere can make a browser call us, even under a name of its own that it has pointed here. */
  function refusal(request: IncomingMessage): [number, string] | undefined {
    const { host: called = '', origin } = request.headers;
    const name = called.replace(/:\d+$/, '').toLowerCase();
    const local = urlHost(request.socket.localAddress?.replace(/^::ffff:/, '') ?? '');
    if (!isLoopback(name) && !names.has(name) && name !== local) {
      return [403, 'This server does not go by that name. Start it with --advertise and the name.'];
    }
    if (origin !== undefined && origin.replace(/^https?:\/\//, '') !== called)
      return [403, 'Other origins are refused.'];
    if (timingSafeEqual(digest(routes.tokenOf?.(request) ?? offeredToken(request)), expected))
      return undefined;
    return [routes.tokenOf ? 403 : 401, 'The token is wrong or missing.'];
  }

  async function serve(request: IncomingMessage, response: ServerResponse): Promise<void> {
    try {
      const refused = refusal(request);
      if (refused) reply(response, ...refused);
      else await routes.request(request, response);
    } catch {
      if (response.headersSent) response.destroy();
      else reply(response, 400, 'The request is malformed.');
    }
  }

  try {
    const server = tls ? createSecureServer(tls) : createServer();
    server.keepAliveTimeout = KEEP_ALIVE_MS;
    server.on(
      'request',
      (request: IncomingMessage, response: ServerResponse) => void serve(request, response),
    );
    server.on('upgrade', (request: IncomingMessage, socket: Duplex, head: Buffer) => {
      socket.on('error', () => socket.destroy());
      const refused = refusal(request);
      if (refused) refuseUpgrade(socket, ...refused);
      else if (routes.upgrade) routes.upgrade(request, socket, head);
      else refuseUpgrade(socket, 404, 'This is a worker, not a master.');
    });
    await once(server.listen(port, host), 'listening');
    if (!tls && !isLoopback(host)) {
      options.log?.(
        'warning: without --tls-cert and --tls-key, the token and the data cross the network unencrypted.',
      );
    }
    return {
      url: `http${tls ? 's' : ''}://${advertised}:${(server.address() as AddressInfo).port}`,
      close: () => server.close().closeAllConnections(),
    };
  } catch (error) {
    const taken = (error as NodeJS.ErrnoException).code === 'EADDRINUSE';
    const cause = taken ? 'the port is in use. Choose another with --port' : messageOf(error);
    throw new JobError('CANNOT_LISTEN', `Cannot listen on ${urlHost(host)}:${port}: ${cause}.`, {
      host,
      port,
    });
  }
}
