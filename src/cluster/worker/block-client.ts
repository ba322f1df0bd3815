/** Fetches blocks from other workers. */
import http, { type ClientRequest, type IncomingMessage } from 'node:http';
import https from 'node:https';
import { messageOf } from '../../errors.js';
import type { RemoteBlocks } from '../../rdd/index.js';
import { authorization, type BlockRequest, encode } from '../net/protocol.js';

const PIECE_BYTES = 1 << 20;
/** Idle connections are closed well before their servers would close them. */
const AGENT = { keepAlive: true, timeout: 20_000 };

export class BlockClient {
  private readonly agents = { http: new http.Agent(AGENT), https: new https.Agent(AGENT) };

  constructor(
    private readonly token: string,
    private readonly timeoutMs: () => number,
  ) {}

  /** `url` is unknown for a worker that the driver has given up since. */
  fetch(url: string | undefined, blocks: BlockRequest): RemoteBlocks {
    let request: ClientRequest | undefined;
    const response = new Promise<IncomingMessage>((resolve, reject) => {
      if (url === undefined) throw new Error('it has left');
      const body = encode(blocks);
      const headers = { authorization: authorization(this.token), 'content-length': body.length };
      const [client, agent] = url.startsWith('https:')
        ? [https, this.agents.https]
        : [http, this.agents.http];
      request = client.request(`${url}/blocks`, { method: 'POST', headers, agent }, (answer) => {
        answer.on('error', () => undefined);
        if (answer.statusCode === 200) resolve(answer);
        else reject(new Error(`it answered with HTTP ${answer.statusCode}`));
      });
      request.on('error', reject).end(body);
    });
    response.catch(() => undefined);
    return new BlockStream(url ?? 'a former address', response, () => request?.destroy(), this.timeoutMs());
  }

  close(): void {
    this.agents.http.destroy();
    this.agents.https.destroy();
  }
}

class BlockStream implements RemoteBlocks {
  private message: IncomingMessage | undefined;
  private chunks: AsyncIterator<Buffer> | undefined;
  private chunk: Uint8Array = new Uint8Array(0);

  constructor(
    private readonly url: string,
    private readonly response: Promise<IncomingMessage>,
    private readonly abort: () => void,
    private readonly timeoutMs: number,
  ) {}

  async *next(): AsyncIterable<Uint8Array> {
    try {
      const length = new DataView((await this.read(8)).buffer).getFloat64(0, true);
      if (length < 0) throw new Error('it no longer has the block');
      for (let done = 0; done < length; done += PIECE_BYTES)
        yield await this.read(Math.min(PIECE_BYTES, length - done));
    } catch (error) {
      throw new Error(`cannot fetch from the worker at ${this.url}: ${messageOf(error)}`, { cause: error });
    }
  }

  close(): void {
    // An answer that has been read to its end leaves its connection for the next.
    if (this.chunks && this.message?.complete && this.message.readableLength === 0)
      this.chunks.next().catch(() => undefined);
    else this.abort();
  }

  private async read(length: number): Promise<Uint8Array> {
    const bytes = new Uint8Array(Buffer.allocUnsafeSlow(length).buffer);
    for (let filled = 0; filled < length;) {
      if (this.chunk.length === 0) this.chunk = await this.inTime(this.nextChunk());
      const count = Math.min(this.chunk.length, length - filled);
      bytes.set(this.chunk.subarray(0, count), filled);
      this.chunk = this.chunk.subarray(count);
      filled += count;
    }
    return bytes;
  }

  private async nextChunk(): Promise<Uint8Array> {
    this.message ??= await this.response;
    this.chunks ??= this.message[Symbol.asyncIterator]() as AsyncIterator<Buffer>;
    const next = await this.chunks.next();
    if (next.done) throw new Error('its answer is cut off');
    return next.value;
  }

  /** Only waiting is timed: a connection may rightly lie idle while its task is busy. */
  private inTime<T>(promise: Promise<T>): Promise<T> {
    return new Promise((resolve, reject) => {
      const timer = setTimeout(
        () => reject(new Error(`it sent nothing for ${this.timeoutMs / 1000} s`)),
        this.timeoutMs,
      );
      void promise.then(resolve, reject).finally(() => clearTimeout(timer));
    });
  }
}
