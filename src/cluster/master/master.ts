/** Introduces drivers to workers and relays their messages. It holds no job's state, so it may restart under one. */
import { createHash } from 'node:crypto';
import { readFileSync } from 'node:fs';
import type { IncomingMessage, ServerResponse } from 'node:http';
import type { Duplex } from 'node:stream';
import { type WebSocket, WebSocketServer } from 'ws';
import { messageOf } from '../../errors.js';
import { packageVersion } from '../../package-info.js';
import { DEFAULT_PORT } from '../net/address.js';
import {
  BEATS_PER_TIMEOUT,
  decode,
  encode,
  type FromMaster,
  type Member,
  MOST_MESSAGE_BYTES,
  TIMEOUTS_PER_LEASE,
  type ToMaster,
  VERSION_HEADER,
} from '../net/protocol.js';
import { type GuardedServer, listen, type ListenOptions, refuseUpgrade, reply } from '../net/server.js';
import type { ClusterStatus } from '../status.js';
import { StatusBoard } from './status-board.js';

const DEFAULT_TIMEOUT_SECONDS = 10;

export interface MasterOptions extends ListenOptions {
  /** How long a worker may be silent before it is given up for dead. */
  readonly timeoutSeconds?: number;
}

interface Client {
  readonly socket: WebSocket;
  member?: Member;
  silentBeats: number;
}

/** The page, with a policy that lets its own script and style run, and nothing else. */
function loadPage(): { html: string; policy: string } {
  const html = readFileSync(new URL('./status-page.html', import.meta.url), 'utf8');
  const hashOf = (tag: string): string => {
    const text = html.slice(html.indexOf(`<${tag}>`) + tag.length + 2, html.indexOf(`</${tag}>`));
    return `'sha256-${createHash('sha256').update(text).digest('base64')}'`;
  };
  const sources = `script-src ${hashOf('script')}; style-src ${hashOf('style')}; connect-src 'self'; img-src data:`;
  return { html, policy: `default-src 'none'; ${sources}; frame-ancestors 'none'` };
}

export class Master {
  private readonly version = packageVersion();
  private readonly startedAt = Date.now();
  private readonly page = loadPage();
  private readonly board = new StatusBoard();
  private readonly sockets = new WebSocketServer({ noServer: true, maxPayload: MOST_MESSAGE_BYTES });
  private readonly clients = new Set<Client>();
  private readonly members = { driver: new Map<string, Client>(), worker: new Map<string, Client>() };
  private readonly timeoutMs: number;
  private server!: GuardedServer;
  private beat: NodeJS.Timeout | undefined;

  private constructor(private readonly options: MasterOptions) {
    this.timeoutMs = 1000 * (options.timeoutSeconds ?? DEFAULT_TIMEOUT_SECONDS);
  }

  static async start(options: MasterOptions): Promise<Master> {
    const master = new Master(options);
    master.server = await listen(
      { ...options, port: options.port ?? DEFAULT_PORT },
      { request: (...call) => master.serve(...call), upgrade: (...call) => master.upgrade(...call) },
    );
    master.beat = setInterval(() => master.checkPulses(), master.timeoutMs / BEATS_PER_TIMEOUT);
    return master;
  }

  /** What drivers and workers dial. */
  get url(): string {
    return this.server.url.replace(/^http/, 'ws');
  }

  get statusUrl(): string {
    return `${this.server.url}/`;
  }

  status(): ClusterStatus {
    return { version: this.version, url: this.url, startedAt: this.startedAt, ...this.board.read() };
  }

  /** Nobody is told that anybody has left, so that jobs go on under the next master. */
  close(): void {
    clearInterval(this.beat);
    const clients = [...this.clients];
    this.clients.clear();
    for (const { socket } of clients) socket.terminate();
    this.server.close();
  }

  private serve({ method, url = '' }: IncomingMessage, response: ServerResponse): void {
    if (method !== 'GET' && method !== 'HEAD') return reply(response, 405, 'Only GET is served here.');
    const send = (type: string, body: string): void => {
      const safety = { 'content-security-policy': this.page.policy, 'x-content-type-options': 'nosniff' };
      response
        .writeHead(200, { 'content-type': `${type}; charset=utf-8`, 'cache-control': 'no-store', ...safety })
        .end(body);
    };
    switch (url.split('?')[0]) {
      case '/':
        return send('text/html', this.page.html);
      case '/status.json':
        return send('application/json', JSON.stringify(this.status()));
      case '/health':
        return send('application/json', JSON.stringify({ ok: true, workers: this.members.worker.size }));
      default:
        return reply(response, 404, 'There are /, /status.json and /health.');
    }
  }

  private upgrade(request: IncomingMessage, socket: Duplex, head: Buffer): void {
    const theirs = String(request.headers[VERSION_HEADER] ?? 'an unknown version').slice(0, 64);
    if (theirs !== this.version) {
      const text = `The master runs pointframe ${this.version}, and the caller ${theirs}. Install the same version on both.`;
      this.options.log?.(`Refused ${request.socket.remoteAddress}. ${text}`);
      return refuseUpgrade(socket, 426, text);
    }
    this.sockets.handleUpgrade(request, socket, head, (webSocket) => {
      const client: Client = { socket: webSocket, silentBeats: 0 };
      this.clients.add(client);
      // Any bytes will do as a sign of life: a pong may wait behind a long message.
      socket.on('data', () => client.member && (client.silentBeats = 0));
      webSocket.on('error', (error) => this.dismiss(client, messageOf(error)));
      webSocket.on('close', () => this.dismiss(client, 'its connection closed'));
      webSocket.on('message', (bytes: Buffer) => {
        try {
          if (this.clients.has(client)) this.receive(client, decode<ToMaster>(bytes));
        } catch {
          this.dismiss(client, 'it sent a malformed message');
        }
      });
    });
  }

  private receive(client: Client, message: ToMaster): void {
    if (message.kind === 'hello' && !client.member) return this.welcome(client, message.member);
    const member = client.member!;
    switch (message.kind) {
      case 'relay':
      case 'expired':
        return this.others(member)
          .get(message.peer)
          ?.socket.send(encode({ ...message, peer: member.id }));
      case 'load':
        return this.board.noteLoad(member.id, message.load);
      case 'job':
        return this.board.noteJob(member.id, message.job);
      default:
        throw new TypeError('Unknown message.');
    }
  }

  private others({ role }: Member): Map<string, Client> {
    return this.members[role === 'driver' ? 'worker' : 'driver'];
  }

  private tellOthers(member: Member, message: FromMaster): void {
    const bytes = encode(message);
    for (const { socket } of this.others(member).values()) socket.send(bytes);
  }

  private welcome(client: Client, member: Member): void {
    // A member may dial again before its old connection is seen to be broken.
    const old = this.members[member.role].get(member.id);
    if (old) this.clients.delete(old);
    old?.socket.terminate();
    client.member = member;
    this.members[member.role].set(member.id, client);
    this.board.join(member);
    const members = [...this.others(member).values()].map((other) => other.member!);
    client.socket.send(encode({ kind: 'welcome', timeoutMs: this.timeoutMs, members }));
    this.tellOthers(member, { kind: 'present', member });
    this.options.log?.(`The ${member.role} ${member.id} joined.`);
  }

  private dismiss(client: Client, reason: string): void {
    if (!this.clients.delete(client)) return;
    client.socket.terminate();
    const { member } = client;
    if (!member) return;
    this.members[member.role].delete(member.id);
    this.board.leave(member.id, reason);
    this.tellOthers(member, { kind: 'absent', id: member.id, reason });
    this.options.log?.(`The ${member.role} ${member.id} left: ${reason}.`);
  }

  /** Beats are counted, not timed, so that a master that was itself paused blames nobody. */
  private checkPulses(): void {
    for (const client of this.clients) {
      // A driver's thread also runs its user's code, which may be busy for long.
      const timeouts = client.member?.role === 'driver' ? TIMEOUTS_PER_LEASE : 1;
      if (++client.silentBeats <= timeouts * BEATS_PER_TIMEOUT) client.socket.ping();
      else this.dismiss(client, `it was silent for ${(timeouts * this.timeoutMs) / 1000} s`);
    }
  }
}
