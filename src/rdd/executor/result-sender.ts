import type { Packet } from '../contract.js';
import type { ResultChunk } from '../scheduler/events.js';
import { chainChecksum, checksumOf, copyOf, ownsItsBuffer } from '../task/frames.js';

const CHUNK_BYTES = 1 << 20;
const CHUNK_PACKETS = 1024;
/** A packet waits no longer than this for others to travel with. */
const LINGER_MS = 20;
/** Below this, a copy costs no more than the transfer. */
const COPIED_BYTES = 16 << 10;

/** Gathers a result task's packets into chunks, each packet with a buffer of its own that can be transferred. */
export class ResultSender {
  private packets: Packet[] = [];
  private checksums: number[] = [];
  private bytes = 0;
  private checksum = 0;
  private sentAt = performance.now();
  private unanswered: Promise<void> | undefined;
  private timer: NodeJS.Timeout | undefined;

  constructor(private readonly send: (chunk: ResultChunk) => Promise<void>) {}

  async add(packet: Packet): Promise<void> {
    if (!(packet instanceof Uint8Array)) throw new TypeError('A job must end in packets of bytes.');
    this.packets.push(packet.length >= COPIED_BYTES && ownsItsBuffer(packet) ? packet : copyOf(packet));
    this.checksums.push((this.checksum = chainChecksum(this.checksum, checksumOf(packet))));
    this.bytes += packet.length;
    const full = this.bytes >= CHUNK_BYTES || this.packets.length >= CHUNK_PACKETS;
    if (full || performance.now() - this.sentAt > LINGER_MS) {
      await this.unanswered;
      this.flush();
    } else {
      this.linger();
    }
  }

  /** The packets that have not been sent. */
  finish(): ResultChunk {
    clearTimeout(this.timer);
    const chunk = { packets: this.packets, checksums: this.checksums };
    [this.packets, this.checksums, this.bytes, this.timer] = [[], [], 0, undefined];
    return chunk;
  }

  private linger(): void {
    this.timer ??= setTimeout(() => {
      this.timer = undefined;
      if (!this.unanswered) this.flush();
    }, LINGER_MS);
  }

  private flush(): void {
    if (this.packets.length === 0) return;
    this.sentAt = performance.now();
    this.unanswered = this.send(this.finish()).then(() => {
      this.unanswered = undefined;
      if (this.packets.length > 0) this.linger();
    });
    this.unanswered.catch(() => undefined);
  }
}
