/**
 * Files and folders that must not outlive the process. They go when it exits, and when a signal is about to end it.
 * A listener makes a signal wait for the event loop, so there is one only while there is something to remove.
 */
import { rmSync } from 'node:fs';

const SIGNALS = ['SIGINT', 'SIGTERM', 'SIGHUP'] as const;
const paths = new Set<string>();

function removeAll(): void {
  for (const path of paths) {
    try {
      rmSync(path, { recursive: true, force: true, maxRetries: 2 });
    } catch {
      // Nobody is left to tell, and the next process to write there tries again.
    }
  }
}

function listen(signal: NodeJS.Signals): void {
  if (paths.size > 0 && !process.listeners(signal).includes(onSignal))
    process.prependListener(signal, onSignal);
}

/** The listeners of the package signal-exit, versions 3 and 4. Left alone, they end the process with no `exit` event. */
function signalExitListeners(): number {
  const emitters = [
    Reflect.get(process, '__signal_exit_emitter__'),
    Reflect.get(globalThis, Symbol.for('signal-exit emitter')),
  ] as ({ count?: number } | undefined)[];
  return emitters.reduce((sum, emitter) => sum + (emitter?.count ?? 0), 0);
}

/** If the program listens too, it decides. This steps aside first, since some listeners act only when they are alone. */
function onSignal(signal: NodeJS.Signals): void {
  process.off(signal, onSignal);
  const others = process.listenerCount(signal);
  if (others > signalExitListeners()) return process.nextTick(listen, signal);
  removeAll();
  if (others === 0) process.kill(process.pid, signal);
}

export function removeAtExit(path: string): void {
  if (paths.size === 0) process.on('exit', removeAll);
  paths.add(path);
  SIGNALS.forEach(listen);
}

/** Call it once `path` has been removed or renamed. */
export function forgetAtExit(path: string): void {
  if (!paths.delete(path) || paths.size > 0) return;
  process.off('exit', removeAll);
  for (const signal of SIGNALS) process.off(signal, onSignal);
}

/** Whether a process of this machine is gone, so that what it left may be removed. */
export function hasEnded(pid: number): boolean {
  try {
    // Signal 0 only asks whether the process exists.
    process.kill(pid, 0);
    return false;
  } catch (error) {
    return (error as NodeJS.ErrnoException).code === 'ESRCH';
  }
}
