// The height of each building, from its footprint and a survey whose ground is classified.
//
//   node examples/building-heights.js survey/ footprints.geojson
import { avg, connect, count, knnJoin, lit, ST_Contains, ST_Point } from 'pointframe';

const GROUND = 2;
const [surveyPath, footprintsPath] = process.argv.slice(2);

const pf = await connect();
const points = (await pf.read(surveyPath)).select('x', 'y', 'z', 'classification');
// GeoJSON is usually in degrees. The join moves the footprints into the survey's CRS.
const footprints = (await pf.readVolumes(footprintsPath)).select('id', 'volume');

// A high percentile finds the ridge of a roof, and not an aerial or a bird.
const roofs = points
  .filter((p) => p.classification.ne(GROUND))
  .join(footprints, (p, f) => ST_Contains(f.volume, ST_Point(p.x, p.y)))
  .groupBy('id')
  .agg({ x: avg('x'), y: avg('y'), roof: 'percentile(z, 0.95)', points: count() });

console.log(roofs.explain());

// A roof hides the ground below it, so take the ground points that are nearest as seen from above.
const ground = points.filter((p) => p.classification.eq(GROUND)).select('x', 'y', { z: lit(0), level: 'z' });

await knnJoin(roofs.withColumn('z', lit(0)).cache(), ground, { k: 16 })
  .groupBy('id', 'points', 'roof')
  .agg({ ground: 'median(level)' })
  .select('id', 'points', { height: 'round(roof - ground, 2)' })
  .orderBy('id')
  .show();

await pf.close();
