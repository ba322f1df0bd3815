/** What a driver and a worker say to each other, and one end of their conversation. */
import { serialize } from 'node:v8';
import type {
  Assignment,
  BlockId,
  ExecutorReport,
  ShuffleLocations,
  TravellingError,
} from '../../rdd/index.js';
import { Channel, type Envelope } from './channel.js';
import type { Relayed } from './protocol.js';
import { deserialize } from './values.js';

/** What a worker asks of a driver. The answer is bytes. */
export type Request =
  | { readonly kind: 'broadcast'; readonly id: string; readonly offset: number }
  | {
      readonly kind: 'file';
      readonly attempt: number;
      readonly path: string;
      readonly offset: number;
      readonly length: number;
    };

/** No answer is longer. */
export const ANSWER_BYTES = 4 << 20;

export interface Answer {
  readonly bytes: Uint8Array;
  /** Of the whole broadcast or file. */
  readonly size: number;
}

export type ToWorker =
  | { readonly kind: 'open' }
  /** A value that many launches share is sent once, under a key. */
  | {
      readonly kind: 'define';
      readonly key: number;
      readonly value: Assignment['description'] | ShuffleLocations;
    }
  | { readonly kind: 'undefine'; readonly key: number }
  | { readonly kind: 'peers'; readonly urls: ReadonlyMap<number, string> }
  | ({ readonly kind: 'launch'; readonly description: number; readonly shuffles: readonly number[] } & Omit<
      Assignment,
      'description' | 'shuffles'
    >)
  | { readonly kind: 'kill' | 'resume'; readonly attempt: number }
  | { readonly kind: 'drop'; readonly blocks: readonly BlockId[] }
  /** The start of a broadcast, sent ahead of the first task that will ask for it. */
  | { readonly kind: 'broadcast'; readonly id: string; readonly start: Answer }
  | { readonly kind: 'free-broadcast'; readonly id: string }
  | {
      readonly kind: 'answer';
      readonly request: number;
      readonly answer?: Answer;
      readonly error?: TravellingError;
    }
  /** The driver needs nothing more of a worker that is draining. */
  | { readonly kind: 'release' };

export type ToDriver =
  | ExecutorReport
  | { readonly kind: 'request'; readonly id: number; readonly request: Request }
  | { readonly kind: 'draining' };

/** What is not urgent waits this long for company. An acknowledgement is urgent once the sender's window is filling. */
const LINGER_MS = 100;
const ACKNOWLEDGE_BYTES = 1 << 20;

export class Session<Out, In> {
  private readonly channel = new Channel();
  private flushQueued = false;
  private later: NodeJS.Timeout | undefined;
  private closed = false;

  /** A driver numbers its sessions upwards. The number is also that of the worker in the driver's scheduler. */
  constructor(
    readonly peer: string,
    readonly number: number,
    private readonly transmit: (message: Relayed) => void,
    private readonly onMessage: (message: In) => void,
  ) {}

  get settled(): boolean {
    return this.channel.settled;
  }

  /** Messages sent in one turn of the event loop share an envelope. One that `mayWait` waits a while for more. */
  send(message: Out, mayWait = false): void {
    if (this.closed) return;
    this.channel.send(serialize(message));
    if (mayWait) this.flushLater();
    else this.queueFlush();
  }

  receive(envelope: Envelope): void {
    const { channel } = this;
    const stalled = !channel.canSend;
    const messages = channel.receive(envelope);
    const urgent = (stalled && channel.canSend) || channel.owed >= ACKNOWLEDGE_BYTES;
    for (const bytes of messages) if (!this.closed) this.onMessage(deserialize(bytes) as In);
    if (urgent) this.queueFlush();
    else if (channel.owed > 0) this.flushLater();
  }

  rewind(): void {
    this.channel.rewind();
    this.queueFlush();
  }

  close(): void {
    this.closed = true;
  }

  private flushLater(): void {
    this.later ??= setTimeout(() => this.flush(), LINGER_MS).unref();
  }

  private queueFlush(): void {
    if (this.flushQueued) return;
    this.flushQueued = true;
    setImmediate(() => {
      this.flushQueued = false;
      this.flush();
    });
  }

  private flush(): void {
    clearTimeout(this.later);
    this.later = undefined;
    while (!this.closed && (this.channel.canSend || this.channel.owed > 0)) {
      this.transmit({ kind: 'relay', peer: this.peer, session: this.number, envelope: this.channel.take() });
    }
  }
}
