// Compiled by types.test.js, never run. A line that must fail says so, with part of its message.
import { connect, features, heightAboveGround, mapTiles } from 'pointframe';

const pf = await connect();
const points = pf.createDataFrame([{ x: 0, y: 0, z: 0 }]);

(await features(points, { radius: 1, where: (p) => p.z.gt(0) }).collect())[0].planarity satisfies number | null;
features(points, { k: 8, columns: ['planarity'] }).select('linearity'); // error: linearity
features(points, { radius: [1, 2] }).select('x', 'planarity_r2');
features(points, { radius: [1, 2], combine: 'optimal' }).select('optimal_scale');
features(points, { radius: 1, neighborhood: 'ball' }); // error: not assignable
(await heightAboveGround(points).collect())[0].ground satisfies boolean;
heightAboveGround(points, { ground: (p) => p.z.lt(0) }).select('height_above_ground');
heightAboveGround(points, { ground: (p) => p.w.lt(0) }); // error: 'w'
mapTiles(points, ({ halo }) => ({ own: [[...halo].indexOf(true)] }), { own: 'int32' }, { radius: 1 }).select('own');
