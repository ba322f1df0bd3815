import { rm } from 'node:fs/promises';
import { resolve } from 'node:path';
import { forgetAtExit, removeAtExit } from '../../leftovers.js';
import { isAddress, listFiles } from '../../storage/index.js';
import type { Dataset, Engine, JobOptions } from '../contract.js';
import { noteUnseenBytes } from '../garbage.js';
import type { Chunk } from '../steps/user-code.js';
import { uniqueId } from '../unique-id.js';
import { step } from './recipe.js';

/** What a checkpoint is taken to cost beyond its files, so that small ones are collected too. */
const FOLDER_BYTES = 16 << 20;

/** A session's checkpoints. Those on a local disk are removed once nothing refers to them, at `close`, or at exit. */
export class Checkpoints {
  private folder = '';
  private readonly kept = new Set<string>();
  // What cannot be removed now is tried again at `close`, which reports it.
  private readonly unreachable = new FinalizationRegistry<string>(
    (path) => void this.remove(path).catch(() => undefined),
  );

  constructor(private readonly engine: Engine) {}

  setFolder(path: string): void {
    this.folder = isAddress(path) ? path.replace(/\/$/, '') : resolve(path);
  }

  /** The same partitions, read from files and with no other lineage. */
  async save(dataset: Dataset<Chunk>, options: JobOptions): Promise<Dataset<Chunk>> {
    const path = `${this.folder}/checkpoint-${uniqueId()}`;
    await (
      await import('./save.js')
    ).saveObjects(this.engine, dataset, path, {}, { ...options, name: 'checkpoint' });
    const files = await listFiles(path);
    const saved = this.engine.source<Chunk>(files, step('sources', 'objectFile', null, 'checkpoint'));
    if (isAddress(path)) return saved;
    this.kept.add(path);
    removeAtExit(path);
    this.unreachable.register(saved, path);
    noteUnseenBytes(files.reduce((sum, { size }) => sum + size, FOLDER_BYTES));
    return saved;
  }

  async close(): Promise<void> {
    await Promise.all(Array.from(this.kept, (path) => this.remove(path)));
  }

  private async remove(path: string): Promise<void> {
    await rm(path, { recursive: true, force: true });
    this.kept.delete(path);
    forgetAtExit(path);
  }
}
