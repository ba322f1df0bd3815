/** A file of WKT: one geometry after another, each on any number of lines. */
import { FormatError } from '../../errors.js';
import { WktFault, WktReader } from '../../geometry/volumes.js';
import type { Feature, PolygonFile } from './contract.js';
import { placeIn } from './place.js';

/** What a spreadsheet or a database puts above a column of geometries. */
const HEADING = /^\s*"?(wkt|geom|geometry|st_astext|st_asewkt)"?[ \t]*(?=[\r\n])/i;

export function parseWktFile(text: string, path: string): PolygonFile {
  const reader = new WktReader(text);
  reader.offset = HEADING.exec(text)?.[0].length ?? 0;
  const features: Feature[] = [];
  let srid: number | undefined;
  try {
    while (!reader.atEnd()) {
      const start = reader.offset;
      const quoted = reader.take('"');
      const own = reader.srid();
      if (features.length > 0 && own !== srid) {
        throw new WktFault(
          `the SRID is ${own ?? 'missing'}, but the first one is ${srid ?? 'missing'}`,
          start,
        );
      }
      srid = own;
      features.push({ polygons: reader.geometry(), properties: {}, place: () => placeIn(text, start) });
      if (quoted && !reader.take('"')) throw reader.expected('a closing quote');
      while (reader.take(';') || reader.take(','));
    }
  } catch (error) {
    if (!(error instanceof WktFault)) throw error;
    throw new FormatError('BAD_POLYGON', `${path}, ${placeIn(text, error.offset)}: ${error.message}.`, {
      path,
    });
  }
  if (features.length === 0)
    throw new FormatError('BAD_POLYGON', `${path}: the file holds no WKT.`, { path });
  // PostGIS writes 0 for an unknown CRS.
  return { features, crs: srid ? `EPSG:${srid}` : undefined };
}
