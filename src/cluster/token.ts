/** Where the cluster's token comes from. */
import { randomBytes } from 'node:crypto';
import { existsSync, mkdirSync, readFileSync, writeFileSync } from 'node:fs';
import { homedir } from 'node:os';
import { dirname, join, resolve } from 'node:path';
import { messageOf, UsageError } from '../errors.js';
import { isLoopback, masterUrl } from './net/address.js';

const defaultFile = (): string => join(homedir(), '.pointframe', 'token');
const fromEnvironment = (): string | undefined => process.env.POINTFRAME_TOKEN?.trim() || undefined;

function readToken(path: string): string {
  let token: string;
  try {
    token = readFileSync(path, 'utf8').trim();
  } catch (error) {
    throw new UsageError('NO_TOKEN', `${path}: cannot read the token: ${messageOf(error)}.`, { path });
  }
  if (!token) throw new UsageError('NO_TOKEN', `${path}: the token's file is empty.`, { path });
  return token;
}

/** The token in `file`, else the environment's, else the one that a master on this machine made for itself. */
export function clientToken(master: string, file?: string): string {
  if (file !== undefined) return readToken(file);
  const token = fromEnvironment();
  if (token) return token;
  if (isLoopback(masterUrl(master).hostname) && existsSync(defaultFile())) return readToken(defaultFile());
  throw new UsageError(
    'NO_TOKEN',
    `The master at ${master} needs its token. Set POINTFRAME_TOKEN, or pass --token-file or { token }.`,
  );
}

/** A token that has to be made is kept in a file, so that it is the same after a restart. */
export function masterToken(file?: string): { token: string; file?: string } {
  const token = file === undefined ? fromEnvironment() : undefined;
  if (token) return { token };
  const path = resolve(file ?? defaultFile());
  try {
    if (!existsSync(path)) {
      mkdirSync(dirname(path), { recursive: true, mode: 0o700 });
      writeFileSync(path, `${randomBytes(24).toString('base64url')}\n`, { mode: 0o600, flag: 'wx' });
    }
  } catch (error) {
    throw new UsageError(
      'NO_TOKEN',
      `${path}: cannot write a new token: ${messageOf(error)}. Set POINTFRAME_TOKEN.`,
      { path },
    );
  }
  return { token: readToken(path), file: path };
}
