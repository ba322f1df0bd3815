/** A store's files are Parquet, whose footers each thread reads when it first needs them. */
import { crc32 } from 'node:zlib';
import type { InputFile } from '../../storage/index.js';
import type { FormatReader } from '../contract.js';
import { footerBytes, type LazyFooter, lazyFooter } from '../parquet/footer.js';
import { readRowGroup } from '../parquet/row-group.js';
import { storeDamaged } from './manifest.js';
import type { FooterChecksum, GroupPart } from './open.js';

/** Each takes about 200 kB. */
const KEPT_FOOTERS = 64;
/** The one that was used last comes last. */
const footers = new Map<string, LazyFooter>();

async function readFooter(file: InputFile, checksum: FooterChecksum): Promise<LazyFooter> {
  const bytes = await footerBytes(file);
  if (checksum === null || checksum === crc32(bytes)) return lazyFooter(file, bytes);
  throw storeDamaged(file.path, 'the footer of this file of the store is damaged');
}

async function footerOf(file: InputFile, checksum: FooterChecksum): Promise<LazyFooter> {
  const key = `${file.version} ${file.path}`;
  const footer = footers.get(key) ?? (await readFooter(file, checksum));
  footers.delete(key);
  footers.set(key, footer);
  if (footers.size > KEPT_FOOTERS) footers.delete(footers.keys().next().value!);
  return footer;
}

export const storeReader: Pick<FormatReader<FooterChecksum, GroupPart>, 'read'> = {
  async *read(file, request) {
    const footer = await footerOf(file, request.layout);
    const [index, rows] = request.part;
    const part = footer.part(index);
    if (part?.rows !== rows) throw storeDamaged(file.path, "this file does not match the store's index");
    yield* readRowGroup(file, { ...request, layout: footer.layout, part });
  },
};
