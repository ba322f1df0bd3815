/** What the master and its clients say. A driver's and a worker's own messages pass through it unread. */
import { Packr } from 'msgpackr';
import { UsageError } from '../../errors.js';
import type { JobStatus, WorkerLoad } from '../status.js';
import type { Envelope } from './channel.js';

export const VERSION_HEADER = 'x-pointframe-version';
/** Room for a full envelope. */
export const MOST_MESSAGE_BYTES = 4 << 20;
/** A peer is given up after this many heartbeats in a row have gone unanswered. */
export const BEATS_PER_TIMEOUT = 5;
/** A driver's blocks outlive its silence by this many timeouts. */
export const TIMEOUTS_PER_LEASE = 6;

export type Member = { readonly id: string; readonly host: string } & (
  | { readonly role: 'driver'; readonly name: string }
  | { readonly role: 'worker'; readonly threads: number; readonly memoryBytes: number; readonly url: string }
);

/** `peer` is the receiver on the way to the master, and the sender on the way from it. */
export type Relayed = { readonly peer: string; readonly session: number } & (
  | { readonly kind: 'relay'; readonly envelope: Envelope }
  /** The worker no longer has that session. */
  | { readonly kind: 'expired' }
);

export type ToMaster =
  | Relayed
  | { readonly kind: 'hello'; readonly member: Member }
  | { readonly kind: 'load'; readonly load: WorkerLoad }
  | { readonly kind: 'job'; readonly job: JobStatus };

export type FromMaster =
  | Relayed
  /** With the members of the other role. */
  | { readonly kind: 'welcome'; readonly timeoutMs: number; readonly members: readonly Member[] }
  /** Said again whenever the member connects anew, when messages may have been lost. */
  | { readonly kind: 'present'; readonly member: Member }
  | { readonly kind: 'absent'; readonly id: string; readonly reason: string };

/** The body of a request for blocks. The answer is, for each, its length as a float64 (-1 if missing) and its bytes. */
export interface BlockRequest {
  readonly driver: string;
  readonly blocks: readonly { readonly set: number; readonly index: number; readonly attempt: number }[];
  readonly from: number;
  readonly to: number;
}

const packr = new Packr({ useRecords: false });

export const encode = (message: ToMaster | FromMaster | BlockRequest): Buffer => packr.pack(message);
export const decode = <Message>(bytes: Uint8Array): Message => packr.unpack(bytes) as Message;

/** Headers are Latin-1, and a token may be any text. */
export function authorization(token: string): string {
  checkToken(token);
  return `Bearer ${Buffer.from(token).toString('latin1')}`;
}

export function checkToken(token: string): void {
  if (!/^\P{Cc}+$/u.test(token))
    throw new UsageError('NO_TOKEN', 'The token must be one line of text, and not empty.');
}
