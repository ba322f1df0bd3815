/** The names in a store's folder, and how a listing shows that it is one. docs/store.md has the format. */
import { FormatError } from '../../errors.js';
import type { FileEntry } from '../../storage/index.js';

export const STORE = 'store';
export const GROUPS_FILE = 'row-groups.index';

const MANIFEST = /^(.*)[\\/]manifests[\\/](\d{10})\.store\.json$/s;
const GROUPS = /^(.*)[\\/](part-\d{13}-[0-9a-f]{8})[\\/]row-groups\.index$/s;

export const manifestName = (revision: number): string =>
  `manifests/${`${revision}`.padStart(10, '0')}.store.json`;

/** The copies along other curves are Parquet too, under names that no `*.parquet` takes. */
export const dataName = (curve: number, file: number): string =>
  `${`${file}`.padStart(5, '0')}.${curve === 0 ? 'parquet' : `curve${curve}`}`;

export function manifestAt(path: string): { root: string; revision: number } | undefined {
  const [, root, digits] = MANIFEST.exec(path) ?? [];
  return digits ? { root, revision: Number(digits) } : undefined;
}

/** The store and the segment that a file lies in, if it is a segment's index. */
export function segmentAt(path: string): { root: string; name: string } | undefined {
  const [, root, name] = GROUPS.exec(path) ?? [];
  return name ? { root, name } : undefined;
}

/** Of a sorted listing: the newest manifest of each store, and the files that lie in no store. */
export function separateStores(listed: readonly FileEntry[]): {
  manifests: FileEntry[];
  others: FileEntry[];
} {
  const newest = new Map<string, FileEntry>();
  for (const entry of listed) {
    const root = manifestAt(entry.path)?.root;
    if (root !== undefined) newest.set(root, entry);
  }
  const isInStore = ({ path }: FileEntry): boolean =>
    [...newest.keys()].some((root) => path.startsWith(root) && /[\\/]/.test(path[root.length]));
  const others = listed.filter((entry) => !isInStore(entry));
  const path = others.map((entry) => segmentAt(entry.path)).find(Boolean)?.root;
  if (path === undefined) return { manifests: [...newest.values()], others };
  throw new FormatError(
    'STORE_DAMAGED',
    `${path}: the store's manifest is missing, or its first write has not ended. Name the store's own folder, or index the points again.`,
    { path },
  );
}
