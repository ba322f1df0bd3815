import type { Packet } from '../contract.js';
import { noteUnseenBytes } from '../garbage.js';
import { splitFrames } from '../task/frames.js';

/** How many broadcasts a thread keeps between tasks, with what it has derived from them. */
const KEPT = 16;

interface Entry {
  packets?: Promise<readonly Packet[]>;
  bytes: number;
  readonly derived: Map<
    string,
    { readonly value: Promise<unknown>; readonly dispose?: (value: never) => void }
  >;
}

/** One thread's broadcasts, and what it has built from them. It can do without any of it. */
export class ThreadBroadcasts {
  /** The longest unused first. */
  private readonly entries = new Map<string, Entry>();
  private readonly freed: Entry[] = [];

  packets(id: string, fetch: () => Promise<Uint8Array>): Promise<readonly Packet[]> {
    const entry = this.use(id);
    return (entry.packets ??= fetch().then(
      (frames) => {
        entry.bytes = frames.length;
        return splitFrames(frames).packets;
      },
      (error: unknown) => {
        entry.packets = undefined;
        throw error;
      },
    ));
  }

  derived<T>(id: string, key: string, build: () => Promise<T>, dispose?: (value: T) => void): Promise<T> {
    const { derived } = this.use(id);
    if (!derived.has(key)) {
      const value = Promise.resolve().then(build);
      derived.set(key, { value, dispose });
      value.catch(() => derived.delete(key));
    }
    return derived.get(key)!.value as Promise<T>;
  }

  free(id: string): void {
    const entry = this.entries.get(id);
    if (entry) this.freed.push(entry);
    this.entries.delete(id);
  }

  /** Call only while no task runs. */
  tidy(kept = KEPT): void {
    for (const id of this.entries.keys()) if (this.entries.size > kept) this.free(id);
    for (const { derived, bytes } of this.freed.splice(0)) {
      for (const { value, dispose } of derived.values())
        value.then(dispose as () => void).catch(() => undefined);
      noteUnseenBytes(bytes);
    }
  }

  private use(id: string): Entry {
    const entry = this.entries.get(id) ?? { bytes: 0, derived: new Map() };
    this.entries.delete(id);
    this.entries.set(id, entry);
    return entry;
  }
}
