/** The calls of S3's REST interface that we use, signed by aws4fetch. */
import { createHash } from 'node:crypto';
import { AwsV4Signer } from 'aws4fetch';
import { StorageError } from '../../errors.js';
import type { FileEntry } from '../contract.js';
import { versionOf } from '../remote-file.js';
import { exchange, refusal } from '../requests.js';
import { type S3Settings, s3Settings } from './settings.js';

interface Call {
  readonly method: 'GET' | 'HEAD' | 'PUT' | 'POST' | 'DELETE';
  readonly key: string;
  readonly query?: Readonly<Record<string, string>>;
  readonly headers?: Readonly<Record<string, string>>;
  readonly body?: Uint8Array;
  /** About how many bytes the answer has. */
  readonly bytes?: number;
  /** Statuses that answer the call, though they say no. */
  readonly accept?: readonly number[];
}

const ENTITIES: Readonly<Record<string, string>> = { amp: '&', lt: '<', gt: '>', quot: '"', apos: "'" };

const elementsOf = (xml: string, name: string): string[] =>
  Array.from(xml.matchAll(new RegExp(`<${name}>(.*?)</${name}>`, 'gs')), (match) => match[1]);

/** The text of the first element of that name. S3's answers are flat, and a key may hold characters that an XML parser refuses. */
export function textOf(xml: string, name: string): string | undefined {
  return elementsOf(xml, name)[0]?.replace(/&(#?)(\w+);/g, (whole, numeric: string, entity: string) =>
    numeric ? String.fromCodePoint(Number(`0${entity}`)) : (ENTITIES[entity] ?? whole),
  );
}

const escape = (text: string): string =>
  encodeURIComponent(text).replace(/[!'()*]/g, (mark) => `%${mark.charCodeAt(0).toString(16).toUpperCase()}`);

/** Where buckets turned out to be, when the settings named another region. */
const regions = new Map<string, string>();
const signingKeys = new Map<string, ArrayBuffer>();

export class Bucket {
  private readonly settings: S3Settings = s3Settings();

  private constructor(private readonly name: string) {}

  /** The bucket and the key of an `s3://` address. */
  static of(path: string): [Bucket, string] {
    const [, name, key = ''] = /^s3:\/\/([\w.-]+)(?:\/(.*))?$/is.exec(path) ?? [];
    if (!name)
      throw new StorageError('BAD_ADDRESS', `${path} does not have the form s3://bucket/key.`, { path });
    return [new Bucket(name), key];
  }

  pathOf(key: string): string {
    return `s3://${this.name}/${key}`;
  }

  private get region(): string {
    return regions.get(this.name) ?? this.settings.region;
  }

  private urlOf({ key, query = {} }: Call): string {
    const { name, region, settings } = this;
    const parts = key.split('/');
    if (parts.includes('.') || parts.includes('..')) {
      throw new StorageError('BAD_ADDRESS', `${this.pathOf(key)}: a key cannot have . or .. as a part.`);
    }
    const host = `s3.${region}.amazonaws.com${region.startsWith('cn-') ? '.cn' : ''}`;
    // A name with dots would not match the certificate of a host named after it.
    const atAmazon = /^[a-z0-9-]+$/.test(name) ? `https://${name}.${host}` : `https://${host}/${name}`;
    const base = settings.endpoint ? `${settings.endpoint.replace(/\/+$/, '')}/${name}` : atAmazon;
    const search = Object.entries(query).map((pair) => pair.map(escape).join('='));
    return `${base}/${parts.map(escape).join('/')}${search.length > 0 ? `?${search.join('&')}` : ''}`;
  }

  private async send(call: Call, signal: AbortSignal): Promise<Response> {
    const { method, body } = call;
    const { region, settings } = this;
    const url = this.urlOf(call);
    const checksum = body && { 'content-md5': createHash('md5').update(body).digest('base64') };
    const plain = { ...call.headers, ...checksum };
    const signer =
      settings.keys &&
      new AwsV4Signer({
        ...settings.keys,
        service: 's3',
        region,
        cache: signingKeys,
        method,
        url,
        headers: plain,
      });
    const headers = signer ? (await signer.sign()).headers : plain;
    return fetch(url, { method, headers, body, signal, redirect: 'manual' });
  }

  /** Repeats the call while the fault may pass, and passes its answer to `receive`. */
  call<T>(call: Call, receive: (response: Response) => Promise<T>): Promise<T> {
    const path = this.pathOf(call.key || (call.query?.prefix ?? ''));
    const action = call.method === 'GET' || call.method === 'HEAD' ? 'read' : 'write';
    let asked = this.region;
    return exchange({
      path,
      action,
      bytes: call.bytes ?? call.body?.length,
      send: (signal) => {
        asked = this.region;
        return this.send(call, signal);
      },
      receive: async (response) => {
        const region = response.headers.get('x-amz-bucket-region') ?? asked;
        if (!response.ok && region !== asked && /^[a-z0-9-]+$/.test(region)) {
          regions.set(this.name, region);
          await response.body?.cancel();
          throw new Error(`the bucket is in the region ${region}`);
        }
        try {
          if (response.ok || call.accept?.includes(response.status)) return await receive(response);
          const xml = await response.text();
          const code = textOf(xml, 'Code') ?? response.statusText;
          if (code === 'RequestTimeout' || code === 'BadDigest')
            throw new Error(`the server answers ${code}`);
          const unsigned = response.status === 403 && !this.settings.keys;
          const detail = unsigned
            ? 'no keys were found in AWS_ACCESS_KEY_ID or ~/.aws'
            : textOf(xml, 'Message');
          throw refusal(path, action, response, detail ? `${code} (${detail.replace(/\.$/, '')})` : code);
        } finally {
          if (!response.bodyUsed) await response.body?.cancel();
        }
      },
    });
  }

  /** The answer's text. A long call begins with 200, and reports a failure only in its body. */
  text(call: Call): Promise<string> {
    return this.call(call, async (response) => {
      const text = await response.text();
      if (call.method === 'POST' && text.includes('<Error>'))
        throw new Error(`the server answers ${textOf(text, 'Code')}`);
      return text;
    });
  }

  /** Undefined if there is no such object, or if we may not know. */
  find(key: string): Promise<FileEntry | undefined> {
    return this.call({ method: 'HEAD', key, accept: [403, 404] }, async (response) => {
      const size = Number(response.headers.get('content-length'));
      // Some stores answer for a folder as for an empty object.
      const isFolder = size === 0 && /directory/.test(response.headers.get('content-type') ?? '');
      return response.ok && !isFolder
        ? { path: this.pathOf(key), size, version: versionOf(response) }
        : undefined;
    });
  }

  /** Every object whose key begins with `prefix`, by key, but for the markers of folders. */
  async list(prefix: string): Promise<Map<string, FileEntry>> {
    const entries = new Map<string, FileEntry>();
    let token: string | undefined;
    do {
      const query = { 'list-type': '2', prefix, ...(token && { 'continuation-token': token }) };
      const xml = await this.text({ method: 'GET', key: '', query });
      for (const item of elementsOf(xml, 'Contents')) {
        const key = textOf(item, 'Key') ?? '/';
        const version = (textOf(item, 'ETag') ?? '').replaceAll('"', '');
        if (!key.endsWith('/'))
          entries.set(key, { path: this.pathOf(key), size: Number(textOf(item, 'Size')), version });
      }
      const previous = token;
      const more = textOf(xml, 'IsTruncated') === 'true';
      token = more ? textOf(xml, 'NextContinuationToken') : undefined;
      if (!xml.includes('</ListBucketResult>') || (more && (!token || token === previous))) {
        throw new StorageError('READ_FAILED', `${this.pathOf(prefix)}: the server's listing is not whole.`);
      }
    } while (token);
    return entries;
  }
}
