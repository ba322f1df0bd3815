/** An executor's temporary folder goes when it closes or its process ends; after a kill, when the next one needs a disk. */
import { existsSync, readdir, rm, rmSync } from 'node:fs';
import { hostname, tmpdir } from 'node:os';
import { join } from 'node:path';
import { forgetAtExit, hasEnded, removeAtExit } from '../../leftovers.js';
import { uniqueId } from '../unique-id.js';

/** Hosts may share a temporary folder, and one cannot tell whether another's processes live. */
const PREFIX = `pointframe-scratch-${hostname().replace(/\W/g, '_')}-`;
const WATCH_MS = 100;
/** Each with a timer that waits for it to exist, since any thread may be the first to write there. */
const folders = new Map<string, NodeJS.Timeout>();
let swept = false;

process.on('exit', () => [...folders.keys()].forEach(removeScratchFolder));

export function nameScratchFolder(): string {
  const folder = join(tmpdir(), `${PREFIX}${process.pid}-${uniqueId()}`);
  folders.set(folder, setInterval(() => existsSync(folder) && noteScratchInUse(folder), WATCH_MS).unref());
  return folder;
}

export function removeScratchFolder(folder: string): void {
  rmSync(folder, { recursive: true, force: true, maxRetries: 2 });
  clearInterval(folders.get(folder));
  folders.delete(folder);
  forgetAtExit(folder);
}

export function noteScratchInUse(folder: string): void {
  clearInterval(folders.get(folder));
  removeAtExit(folder);
  removeAbandonedFolders();
}

/** Acts once a process, in the background. */
function removeAbandonedFolders(): void {
  if (swept) return;
  swept = true;
  readdir(tmpdir(), (error, names) => {
    for (const name of error ? [] : names) {
      if (!name.startsWith(PREFIX) || !hasEnded(parseInt(name.slice(PREFIX.length)))) continue;
      rm(join(tmpdir(), name), { recursive: true, force: true }, () => undefined);
    }
  });
}
