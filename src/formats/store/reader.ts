/** A store's files are Parquet, whose footers each thread reads when it first needs them. */
import type { InputFile } from '../../storage/index.js';
import type { FormatReader } from '../contract.js';
import { inspectParquet } from '../parquet/footer.js';
import { readRowGroup } from '../parquet/row-group.js';
import { storeDamaged } from './manifest.js';
import type { GroupPart } from './open.js';

type Footer = Awaited<ReturnType<typeof inspectParquet>>;

/** Each takes about 200 kB. */
const KEPT_FOOTERS = 64;
/** The one that was used last comes last. */
const footers = new Map<string, Footer>();

async function footerOf(file: InputFile): Promise<Footer> {
  const key = `${file.version} ${file.path}`;
  const footer = footers.get(key) ?? (await inspectParquet(file, {}));
  footers.delete(key);
  footers.set(key, footer);
  if (footers.size > KEPT_FOOTERS) footers.delete(footers.keys().next().value!);
  return footer;
}

export const storeReader: Pick<FormatReader<null, GroupPart>, 'read'> = {
  async *read(file, request) {
    const { layout, slices } = await footerOf(file);
    const [index, rows] = request.part;
    if (slices[index]?.rows !== rows)
      throw storeDamaged(file.path, "this file does not match the store's index");
    yield* readRowGroup(file, { ...request, layout, part: slices[index].part });
  },
};
