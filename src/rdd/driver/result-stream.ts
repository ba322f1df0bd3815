/** Puts a job's packets in order for its consumer, and decides when their producers must wait. */
import type { Packet } from '../contract.js';
import type { ResultChunk } from '../scheduler/events.js';

/** What a packet costs to hold, beyond its bytes. */
const PACKET_OVERHEAD = 128;

interface Result {
  attempt: number;
  /** How many packets this attempt has sent. */
  received: number;
  /** Those from `next` on wait for the consumer. */
  queue: ({ packet: Packet; checksum: number } | undefined)[];
  next: number;
  bytes: number;
  complete: boolean;
}

export class ResultStream {
  /** The position that the consumer has reached. */
  head = 0;
  private readonly results = new Map<number, Result>();
  private bytes = 0;
  /** How many of the head's packets the consumer has, and their checksum. */
  private taken = 0;
  private takenChecksum = 0;

  constructor(private readonly limitBytes: number) {}

  get congested(): boolean {
    return this.bytes > this.limitBytes;
  }

  /** Whether the producer at `position` should wait. The head has room of its own, which others cannot fill. */
  isFull(position: number): boolean {
    if (position !== this.head) return position > this.head && this.congested;
    return (this.results.get(position)?.bytes ?? 0) > this.limitBytes / 8;
  }

  /** Returns false if a new attempt does not begin with the packets that the consumer has from an old one. */
  push(position: number, attempt: number, { packets, checksums }: ResultChunk, last: boolean): boolean {
    let result = this.results.get(position);
    if (result?.attempt !== attempt) {
      this.bytes -= result?.bytes ?? 0;
      result = { attempt, received: 0, queue: [], next: 0, bytes: 0, complete: false };
      this.results.set(position, result);
    }
    const taken = position === this.head ? this.taken : 0;
    for (const [which, packet] of packets.entries()) {
      const checksum = checksums[which];
      if (++result.received === taken && checksum !== this.takenChecksum) return false;
      if (result.received <= taken) continue;
      result.queue.push({ packet, checksum });
      result.bytes += packet.length + PACKET_OVERHEAD;
      this.bytes += packet.length + PACKET_OVERHEAD;
    }
    result.complete = last;
    return !last || result.received >= taken;
  }

  /** The next packet, if it has come. It belongs to the position `head`. */
  take(): Packet | undefined {
    for (let result; (result = this.results.get(this.head));) {
      const entry = result.queue[result.next];
      if (entry) {
        result.queue[result.next++] = undefined;
        if (2 * result.next > result.queue.length)
          [result.queue, result.next] = [result.queue.slice(result.next), 0];
        result.bytes -= entry.packet.length + PACKET_OVERHEAD;
        this.bytes -= entry.packet.length + PACKET_OVERHEAD;
        this.taken++;
        this.takenChecksum = entry.checksum;
        return entry.packet;
      }
      if (!result.complete) break;
      this.results.delete(this.head++);
      this.taken = 0;
    }
    return undefined;
  }
}
