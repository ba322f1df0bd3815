import { functions as f } from 'pointframe';
import t from 'tap';
import { needsPeers, python } from '../support/environment.js';
import { session } from '../support/session.js';

const pf = await session(t);
const both = async (a, b) =>
  Object.values(await (await pf.sql(`SELECT iou(${a}, ${b}) AS a, iou_bev(${a}, ${b}) AS b`)).first());
const near = (t, found, wanted, what) =>
  t.ok(
    found.every((value, i) => Math.abs(value - wanted[i]) < 1e-9),
    `${what}: ${found} is ${wanted}`,
  );

t.test('cases worked out by hand', async (t) => {
  const cube = 'cuboid(0, 0, 0, 2, 2, 2)';
  const octagon = 8 * (Math.SQRT2 - 1);
  const turned = octagon / (8 - octagon);
  near(t, await both(cube, 'cuboid(1, 0, 1, 2, 2, 2)'), [2 / 14, 2 / 6], 'shifted');
  near(t, await both(cube, 'cuboid(0, 0, 0, 2, 2, 2, pi() / 4)'), [turned, turned], 'turned');
  const rolled = 'cuboid(0, 0, 0, 2, 2, 2, cos(pi() / 8), sin(pi() / 8), 0, 0)';
  near(t, await both(cube, rolled), [turned, Math.SQRT1_2], 'rolled');
  near(t, await both(cube, 'cuboid(0.1, 0, 0, 1, 1, 1, 0.3)'), [1 / 8, 1 / 4], 'within');
  near(
    t,
    await both('cuboid(0, 0, 0, 4, 2, 1)', 'cuboid(0, 0, 0, 4, 1, 2, 1, 1, 0, 0)'),
    [1, 1],
    'on its side',
  );
  const far = (x) => `cuboid(${650000 + x}, 6860000, 0, 4, 2, 1)`;
  near(t, await both(far(0), far(1)), [0.6, 0.6], 'in map coordinates');
  t.same(await both(cube, 'cuboid(2, 0, 0, 2, 2, 2)'), [0, 0], 'touching');
  t.same(await both(cube, 'cuboid(0, 0, 5, 2, 2, 2)'), [0, 1], 'above');
  t.strictSame(await both(rolled, rolled), [1, 1]);
  t.strictSame(await both('cuboid(0, 0, 0, 1, 1, 0)', 'cuboid(0, 0, 0, 2, 1, 0)'), [null, 0.5], 'flat');
  t.strictSame(await both(cube, 'NULL'), [null, null]);
  const mesh = 'polyhedron(array(0,0,0, 1,0,0, 0,1,0, 0,0,1), array(0,1,2, 0,1,3, 0,2,3, 1,2,3))';
  await t.rejects(both(cube, mesh), /cuboids only/);
});

t.test("random boxes agree with Qhull's intersections", needsPeers, async (t) => {
  const pairs = python(`
import json, itertools, numpy as np
from scipy.optimize import linprog
from scipy.spatial import ConvexHull, HalfspaceIntersection
from scipy.spatial.transform import Rotation
random = np.random.default_rng(7)
signs = np.array(list(itertools.product([-0.5, 0.5], repeat=3)))
def iou(a, b):
    hulls = [ConvexHull(a), ConvexHull(b)]
    planes = np.vstack([hull.equations for hull in hulls])
    n = a.shape[1]
    deepest = linprog([0] * n + [-1], np.c_[planes[:, :n], np.ones(len(planes))], -planes[:, n], bounds=(None, None)).x
    shared = ConvexHull(HalfspaceIntersection(planes, deepest[:n]).intersections).volume if deepest[n] > 1e-6 else 0
    return shared / (hulls[0].volume + hulls[1].volume - shared)
def box(upright):
    q = random.normal(size=4) * ([1, 0, 0, 1] if upright else 1)
    centre, size = random.uniform(-1.5, 1.5, 3), random.uniform(0.5, 4, 3)
    return [*centre, *size, *q], Rotation.from_quat(q, scalar_first=True).apply(signs * size) + centre
pairs = [(box(i % 2), box(i % 3)) for i in range(150)]
print(json.dumps([dict(a=a, b=b, wanted=[iou(p, q), iou(p[:, :2], q[:, :2])]) for (a, p), (b, q) in pairs]))`);
  const box = (name) => `cuboid(${Array.from({ length: 10 }, (_, i) => `${name}[${i}]`)})`;
  const rows = await pf
    .createDataFrame(pairs)
    .select('wanted', { solid: f.iou(box('a'), box('b')), flat: f.iouBev(box('a'), box('b')) })
    .collect();
  t.ok(rows.filter(({ solid }) => solid > 0).length > 80);
  near(
    t,
    rows.flatMap(({ solid, flat }) => [solid, flat]),
    rows.flatMap(({ wanted }) => wanted),
    'seed 7',
  );
});
