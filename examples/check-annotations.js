// Asks how well a drive's volumes, concave ones among them, fit its points.
//
//   pointframe demo --out drive
//   node examples/check-annotations.js
import { connect, contains, count } from 'pointframe';

const pf = await connect();

const points = await pf.read('drive/points');
const volumes = await pf.readVolumes('drive/volumes.parquet');
const inside = (p, v) => p.timestamp.eq(v.timestamp).and(contains(v.volume, p.x, p.y, p.z));

console.log('The classes of the points that no volume holds:');
await points
  .join(volumes, inside, 'anti')
  .groupBy('classification')
  .agg({ points: count() })
  .orderBy('classification')
  .show();

console.log('The volumes that hold no point, being hidden or far away:');
await volumes
  .join(points, (v, p) => inside(p, v), 'anti')
  .groupBy('class')
  .agg({ volumes: count() })
  .orderBy('class')
  .show();

console.log('How far away each class is seen:');
points.createOrReplaceTempView('points');
volumes.createOrReplaceTempView('volumes');
const reach = await pf.sql(`
  SELECT v.class, count(*) AS points, round(max(distance(point(x, y, z), point(0, 0, 0))), 1) AS farthest
  FROM points p JOIN volumes v ON p.timestamp = v.timestamp AND contains(v.volume, x, y, z)
  GROUP BY 1 ORDER BY 2 DESC`);
await reach.show();

await pf.close();
