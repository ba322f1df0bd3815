/** Which files hold polygons. Their readers load on first use. */
import type { FileEntry } from '../../storage/index.js';
import type { ReadOptions } from '../options.js';
import type { PolygonFormat } from './contract.js';
import type { PolygonInput, readPolygons as read } from './read.js';

export type { PolygonInput };

function extensionOf(path: string): string | undefined {
  return /\.(\w+)(?:\.gz)?$/.exec(path.replace(/^(https?:[^?#]*).*/, '$1').toLowerCase())?.[1];
}

function formatOf(name = ''): PolygonFormat | undefined {
  if (/^geojson(l|s|seq)?$/.test(name)) return 'geojson';
  return /^e?wkt$/.test(name) ? 'wkt' : undefined;
}

/** The entries that are GeoJSON or WKT: by `format`, by their extension, or for `.json` by how they begin. */
export async function polygonFiles(
  entries: readonly FileEntry[],
  options: ReadOptions,
): Promise<PolygonInput[]> {
  const found: PolygonInput[] = [];
  for (const entry of entries) {
    const name = options.format ?? extensionOf(entry.path);
    const isGeoJson =
      name === 'json' && !options.format && (await (await import('./read.js')).isGeoJson(entry, options));
    const format = isGeoJson ? 'geojson' : formatOf(name);
    if (format) found.push({ entry, format });
  }
  return found;
}

export const readPolygons: typeof read = async (...args) => (await import('./read.js')).readPolygons(...args);
