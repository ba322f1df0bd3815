/** What `master` and `worker` share: where they listen, and how they are stopped. */
import { readFileSync } from 'node:fs';
import { type Command, InvalidArgumentError } from 'commander';
import type { MasterOptions } from '../cluster/index.js';
import { messageOf, UsageError } from '../errors.js';

export interface ServingFlags {
  readonly host?: string;
  readonly port?: number;
  readonly advertise?: string;
  readonly tokenFile?: string;
  readonly tlsCert?: string;
  readonly tlsKey?: string;
  readonly json?: boolean;
}

export function portNumber(text: string): number {
  if (/^\d+$/.test(text) && Number(text) <= 65_535) return Number(text);
  throw new InvalidArgumentError('It must be a whole number up to 65535.');
}

export function withServingOptions(command: Command, defaultPort: string): Command {
  return command
    .option('--host <host>', 'the address to listen on (default: 127.0.0.1)')
    .option('--port <n>', `the port to listen on; 0 picks a free one (default: ${defaultPort})`, portNumber)
    .option('--advertise <host>', 'the name or address by which others reach it, if not --host')
    .option('--token-file <file>', "the file that holds the cluster's token (default: $POINTFRAME_TOKEN)")
    .option('--tls-cert <file>', 'serve over TLS with this PEM certificate')
    .option('--tls-key <file>', "the certificate's private key")
    .option('--json', 'print one JSON value when ready');
}

function readPem(path: string): string {
  try {
    return readFileSync(path, 'utf8');
  } catch (error) {
    throw new UsageError('BAD_OPTION', `${path}: cannot read: ${messageOf(error)}.`, { path });
  }
}

export function listenOptionsOf(flags: ServingFlags): Omit<MasterOptions, 'token' | 'timeoutSeconds'> {
  const { host, port, advertise, tlsCert, tlsKey } = flags;
  if (!tlsCert !== !tlsKey) throw new UsageError('BAD_OPTION', '--tls-cert and --tls-key go together.');
  const tls = tlsCert && tlsKey ? { cert: readPem(tlsCert), key: readPem(tlsKey) } : undefined;
  // A server outlives whoever was reading its log.
  process.stderr.on('error', () => undefined);
  return { host, port, advertise, tls, log: (line) => console.error(line) };
}

export function onStopSignal(listener: () => void): void {
  process.on('SIGTERM', listener).on('SIGINT', listener);
}
