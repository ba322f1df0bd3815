/** A store's files are Parquet, whose footers each thread reads when it first needs them. */
import type { InputFile } from '../../storage/index.js';
import type { FormatReader } from '../contract.js';
import { type LazyFooter, lazyFooter } from '../parquet/footer.js';
import { readRowGroup } from '../parquet/row-group.js';
import { storeDamaged } from './manifest.js';
import type { GroupPart } from './open.js';

/** Each takes about 200 kB. */
const KEPT_FOOTERS = 64;
/** The one that was used last comes last. */
const footers = new Map<string, LazyFooter>();

async function footerOf(file: InputFile): Promise<LazyFooter> {
  const key = `${file.version} ${file.path}`;
  const footer = footers.get(key) ?? (await lazyFooter(file));
  footers.delete(key);
  footers.set(key, footer);
  if (footers.size > KEPT_FOOTERS) footers.delete(footers.keys().next().value!);
  return footer;
}

export const storeReader: Pick<FormatReader<null, GroupPart>, 'read'> = {
  async *read(file, request) {
    const footer = await footerOf(file);
    const [index, rows] = request.part;
    const part = footer.part(index);
    if (part?.rows !== rows) throw storeDamaged(file.path, "this file does not match the store's index");
    yield* readRowGroup(file, { ...request, layout: footer.layout, part });
  },
};
