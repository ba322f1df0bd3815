import type { Polygon } from '../../geometry/volumes.js';

export type PolygonFormat = 'geojson' | 'wkt';

export interface Feature {
  /** Undefined where the file gives no geometry. */
  readonly polygons: readonly Polygon[] | undefined;
  readonly id?: unknown;
  /** As JSON has them, except that an integer of many digits is a `bigint`. */
  readonly properties: Readonly<Record<string, unknown>>;
  /** Where it is in the file, for errors. */
  readonly place: () => string;
}

export interface PolygonFile {
  readonly features: readonly Feature[];
  /** As the file words it. */
  readonly crs: string | undefined;
}
