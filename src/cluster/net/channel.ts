/**
 * One end of a stream of messages between a driver and a worker: in order, once each, and of any size, although
 * the master between them may restart and lose some. It has no clock or socket, so a simulator can drive it.
 */

const PART_BYTES = 1 << 20;
/** How much may be unacknowledged, which bounds what the master holds for a slow receiver. */
const WINDOW_BYTES = 8 << 20;
/** What a part costs beyond its bytes. */
const PART_OVERHEAD = 16;

export interface Part {
  readonly bytes: Uint8Array;
  /** Whether it ends its message. */
  readonly last: boolean;
}

export interface Envelope {
  /** The number of its first part. */
  readonly first: number;
  readonly parts: readonly Part[];
  /** How many parts the sender has received. */
  readonly acknowledged: number;
}

const costOf = ({ bytes }: Part): number => bytes.length + PART_OVERHEAD;

export class Channel {
  /** The unacknowledged parts. The first has the number `acknowledged`, and `sent` of them have left. */
  private readonly outgoing: Part[] = [];
  private acknowledged = 0;
  private sent = 0;
  private sentBytes = 0;
  private received = 0;
  private incoming: Uint8Array[] = [];
  /** The bytes that have come since the last acknowledgement went. */
  owed = 0;

  /** Whether the other end has everything. */
  get settled(): boolean {
    return this.outgoing.length === 0;
  }

  get canSend(): boolean {
    return this.sent < this.outgoing.length && this.sentBytes < WINDOW_BYTES;
  }

  send(message: Uint8Array): void {
    for (let at = 0; at === 0 || at < message.length; at += PART_BYTES) {
      this.outgoing.push({
        bytes: message.subarray(at, at + PART_BYTES),
        last: at + PART_BYTES >= message.length,
      });
    }
  }

  /** The next envelope. It may hold an acknowledgement only. */
  take(): Envelope {
    const start = this.sent;
    for (const limit = this.sentBytes + PART_BYTES; this.canSend && this.sentBytes < limit;) {
      this.sentBytes += costOf(this.outgoing[this.sent++]);
    }
    this.owed = 0;
    return {
      first: this.acknowledged + start,
      parts: this.outgoing.slice(start, this.sent),
      acknowledged: this.received,
    };
  }

  /** Call when envelopes may have been lost: what is unacknowledged goes again. */
  rewind(): void {
    this.sent = this.sentBytes = 0;
    this.owed ||= 1;
  }

  /** Returns the messages that the envelope completes. */
  receive({ first, parts, acknowledged }: Envelope): Uint8Array[] {
    for (const part of this.outgoing.splice(0, acknowledged - this.acknowledged)) {
      this.acknowledged++;
      if (this.sent === 0) continue;
      this.sent--;
      this.sentBytes -= costOf(part);
    }
    const messages: Uint8Array[] = [];
    for (const [offset, part] of parts.entries()) {
      this.owed += costOf(part);
      // An earlier part has come before. A later one follows a gap, and will come again after the rewind.
      if (first + offset !== this.received) continue;
      this.received++;
      this.incoming.push(part.bytes);
      if (!part.last) continue;
      messages.push(this.incoming.length === 1 ? part.bytes : Buffer.concat(this.incoming));
      this.incoming = [];
    }
    return messages;
  }
}
