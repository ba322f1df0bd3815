// The peers' environment, their seeded data sets, and their scripts.
import { execFileSync } from 'node:child_process';
import { existsSync, renameSync, rmSync } from 'node:fs';
import { join, resolve } from 'node:path';

export const ROOT = resolve(import.meta.dirname, '../..');
const SCRIPTS = join(ROOT, 'bench/peers');
const ENVIRONMENT = process.env.POINTFRAME_PEERS ?? join(ROOT, '.cache/peers');
export const DATA = process.env.POINTFRAME_BENCH_DATA ?? join(ROOT, '.cache/bench-data');

/** The peers' Python, whose environment is created on first use. */
export function peerPython() {
  const python = join(ENVIRONMENT, 'bin/python');
  if (!existsSync(python)) execFileSync(join(SCRIPTS, 'setup.sh'), [ENVIRONMENT], { stdio: 'inherit' });
  return python;
}

/** Runs a script of bench/peers, and returns what it prints. */
export function runScript(script, args) {
  const python = peerPython();
  const env = { ...process.env, NUMBA_CACHE_DIR: join(DATA, 'numba') };
  // These pin OpenBLAS to older kernels, which would slow the peers.
  delete env.OPENBLAS_CORETYPE;
  delete env.OPENBLAS_L2_SIZE;
  return execFileSync(python, ['-B', join(SCRIPTS, script), ...args.map(String)], { encoding: 'utf8', env });
}

/** A peer's result: `seconds`, `cold_seconds`, `peak_rss_mb`, `checksum`. A disturbed run is repeated once. */
export function runPeer(script, args) {
  const run = () => JSON.parse(runScript(script, args).trim().split('\n').at(-1));
  const result = run();
  return result.other_cores > 0.2 ? run() : result;
}

/** The folder of an input, which `generate` fills on first use. */
export function generated(name, generate) {
  const folder = join(DATA, name);
  if (!existsSync(folder)) {
    rmSync(`${folder}.partial`, { recursive: true, force: true });
    generate(`${folder}.partial`);
    renameSync(`${folder}.partial`, folder);
  }
  return folder;
}

/** The folder of `join-sparse`, `join-dense`, `long-drive` or `survey`. */
export const dataSet = (name) =>
  generated(name, (folder) => runScript('generate.py', [name, '--out', folder]));
