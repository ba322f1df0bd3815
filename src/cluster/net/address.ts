import { UsageError } from '../../errors.js';

export const DEFAULT_PORT = 7077;

/** A host as it is written in a URL. */
export const urlHost = (host: string): string =>
  host.includes(':') && !host.startsWith('[') ? `[${host}]` : host.toLowerCase();

export const isLoopback = (host: string): boolean =>
  /^(localhost|\[::1\]|127(\.\d{1,3}){3})$/.test(urlHost(host));

export function masterUrl(master: string): URL {
  const url = URL.canParse(master) ? new URL(master) : undefined;
  if (url?.protocol === 'ws:' || url?.protocol === 'wss:') return url;
  throw new UsageError(
    'BAD_MASTER',
    `"${master}" is not a master's address, such as ws://head:${DEFAULT_PORT} or wss://head:${DEFAULT_PORT}.`,
  );
}
