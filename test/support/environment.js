// What tests need from outside the checkout. A test that lacks it says so and is skipped.
import { execFileSync } from 'node:child_process';
import { existsSync, mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join, resolve } from 'node:path';

export const ROOT = resolve(import.meta.dirname, '../..');
export const CLI = join(ROOT, 'dist/cli/main.js');
const DATA = process.env.POINTFRAME_TEST_DATA ?? resolve(ROOT, '../shared/data');
const PEERS = process.env.POINTFRAME_PEERS ?? join(ROOT, '.cache/peers');

/** A path in the folder of public sample files. */
export const samplePath = (...parts) => join(DATA, ...parts);

/** A program of the peers' environment, which `bench/peers/setup.sh` creates. */
export const peerProgram = (name) => join(PEERS, 'bin', name);

/** Options for `t.test`. */
export const needsSamples = { skip: !existsSync(DATA) && `needs the sample files in ${DATA}` };
export const needsPeers = { skip: !existsSync(peerProgram('python')) && `needs the peers in ${PEERS}` };

/** The environment for a child, without the settings of the test runner and of npm. The runner still adds its loader. */
export const USER_ENV = Object.fromEntries(
  Object.entries(process.env).filter(
    ([name]) => !/^(NODE_OPTIONS$|_?TAP|npm_(package|lifecycle|config_local_prefix))/.test(name),
  ),
);

/** Runs Python source in the peers' environment and parses the JSON that it prints, if any. */
export function python(source, ...args) {
  const options = { encoding: 'utf8', maxBuffer: 1 << 28 };
  const output = execFileSync(peerProgram('python'), ['-B', '-c', source, ...args], options);
  return output.trim() ? JSON.parse(output) : undefined;
}

/** An empty folder that is removed when the test ends. */
export function scratchFolder(t) {
  const folder = mkdtempSync(join(tmpdir(), 'pointframe-test-'));
  t.teardown(() => rmSync(folder, { recursive: true, force: true }));
  return folder;
}
