// Counts the points in each annotated box of a drive.
//
//   pointframe demo --out drive
//   node examples/count-in-boxes.js
import { connect, contains, count } from 'pointframe';

const pf = await connect();

const points = await pf.read('drive/points/*.parquet');
const boxes = await pf.readVolumes('drive/boxes.parquet');

const perBox = points
  .join(boxes, (p, b) => p.timestamp.eq(b.timestamp).and(contains(b.volume, p.x, p.y, p.z)))
  .groupBy('timestamp', 'id')
  .agg({ points: count() });

console.log(perBox.explain());
await perBox.show();

points.createOrReplaceTempView('points');
const tall = await pf.sql('SELECT classification, count(*) AS n FROM points WHERE z > 2 GROUP BY 1');
await tall.show();

await pf.close();
