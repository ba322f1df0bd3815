/** A driver's or a worker's connection to the master, dialled again whenever it breaks. */
import type { IncomingMessage } from 'node:http';
import { WebSocket } from 'ws';
import { JobError, messageOf } from '../../errors.js';
import { packageVersion } from '../../package-info.js';
import { masterUrl } from './address.js';
import {
  authorization,
  BEATS_PER_TIMEOUT,
  decode,
  encode,
  type FromMaster,
  type Member,
  MOST_MESSAGE_BYTES,
  type ToMaster,
  VERSION_HEADER,
} from './protocol.js';

const FIRST_REDIAL_MS = 50;
const LAST_REDIAL_MS = 1000;
/** Until the master has said what it is. */
const FIRST_TIMEOUT_MS = 10_000;
const MOST_REFUSAL_BYTES = 300;

export interface MasterListener {
  onMessage(message: FromMaster): void;
  /** A dial failed or the connection broke. After a refusal, the client dials no more. */
  onDown(error: JobError, refused: boolean): void;
  /** Called `BEATS_PER_TIMEOUT` times a timeout, connected or not. A process that was paused misses beats. */
  onBeat(): void;
}

export class MasterClient {
  connected = false;
  timeoutMs = FIRST_TIMEOUT_MS;
  private socket: WebSocket | undefined;
  private silentBeats = 0;
  private redialMs = FIRST_REDIAL_MS;
  private beat: NodeJS.Timeout;
  private redial: NodeJS.Timeout | undefined;

  /** Once it has connected, it keeps no process alive. */
  constructor(
    private readonly master: string,
    private readonly token: string,
    private readonly member: Member,
    private readonly listener: MasterListener,
  ) {
    this.dial();
    this.beat = this.startBeat();
  }

  /** While there is no connection, the message is lost. */
  send(message: ToMaster): void {
    if (this.connected) this.socket!.send(encode(message));
  }

  close(): void {
    clearInterval(this.beat);
    clearTimeout(this.redial);
    const { socket } = this;
    this.socket = undefined;
    this.connected = false;
    socket?.close();
  }

  private startBeat(): NodeJS.Timeout {
    return setInterval(() => {
      if (this.socket && ++this.silentBeats > BEATS_PER_TIMEOUT)
        this.lose(this.socket, this.unreachable('it does not answer'));
      this.listener.onBeat();
    }, this.timeoutMs / BEATS_PER_TIMEOUT).unref();
  }

  private dial(): void {
    const headers = { authorization: authorization(this.token), [VERSION_HEADER]: packageVersion() };
    const socket = new WebSocket(masterUrl(this.master), {
      headers,
      maxPayload: MOST_MESSAGE_BYTES,
      perMessageDeflate: false,
      // Masks protect proxies from scripts in browsers. With zeros, neither end has to pass over the bytes.
      generateMask: (mask) => void mask.fill(0),
    });
    this.socket = socket;
    this.silentBeats = 0;
    let upgraded: IncomingMessage | undefined;
    socket.on('upgrade', (response) => (upgraded = response));
    socket.on('open', () => socket.send(encode({ kind: 'hello', member: this.member })));
    socket.on('unexpected-response', (_, response) => void this.refused(socket, response));
    socket.on('error', (error: NodeJS.ErrnoException) => {
      this.lose(
        socket,
        this.unreachable(
          error.code === 'ECONNREFUSED'
            ? 'nothing listens there'
            : messageOf(error).trim().split('\n')[0] || `${error.code}`,
        ),
      );
    });
    socket.on('close', () => this.lose(socket, this.unreachable('the connection closed')));
    socket.on('ping', () => (this.silentBeats = 0));
    socket.on('message', (bytes: Buffer) => {
      if (socket !== this.socket) return;
      this.silentBeats = 0;
      const message = decode<FromMaster>(bytes);
      if (message.kind === 'welcome') {
        upgraded?.socket.unref();
        this.connected = true;
        this.redialMs = FIRST_REDIAL_MS;
        this.timeoutMs = message.timeoutMs;
        clearInterval(this.beat);
        this.beat = this.startBeat();
      }
      this.listener.onMessage(message);
    });
  }

  private unreachable(cause: string): JobError {
    return new JobError('MASTER_UNREACHABLE', `Cannot reach the master at ${this.master}: ${cause}.`, {
      master: this.master,
    });
  }

  private async refused(socket: WebSocket, response: IncomingMessage): Promise<void> {
    const { master } = this;
    const { statusCode: status } = response;
    if (status === 401) {
      const message = `The master at ${master} refused the token. Pass the one that it was started with.`;
      return this.lose(socket, new JobError('WRONG_TOKEN', message, { master }), true);
    }
    // Anything else may come from a proxy whose master is restarting.
    if (status !== 403 && status !== 426)
      return this.lose(socket, this.unreachable(`the answer was HTTP ${status}`));
    const body = await new Promise((resolve) =>
      response.once('data', resolve).once('close', () => resolve('')),
    );
    const [reason] = String(body).slice(0, MOST_REFUSAL_BYTES).split('\n');
    const code = status === 426 ? 'VERSION_MISMATCH' : 'MASTER_REFUSED';
    this.lose(
      socket,
      new JobError(code, `The master at ${master} refused this ${this.member.role}. ${reason}`, { master }),
      true,
    );
  }

  private lose(socket: WebSocket, error: JobError, refused = false): void {
    if (socket !== this.socket) return;
    this.socket = undefined;
    this.connected = false;
    socket.terminate();
    if (!refused) this.redial = setTimeout(() => this.dial(), this.redialMs).unref();
    this.redialMs = Math.min(2 * this.redialMs, LAST_REDIAL_MS);
    this.listener.onDown(error, refused);
  }
}
