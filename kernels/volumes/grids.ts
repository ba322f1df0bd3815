// Builds the grids that lead from a point's x and y to the volumes near it.
//
// Cells are sized for the typical volume and hashed into a table, so neither empty space nor a far outlier
// costs anything. Volumes that do not suit a grid, being far larger, smaller or away than the typical one,
// pass on to another: most groups need one. The caller allocates what `planGrid` asks for, then calls `writeGrid`.
import {
  BOUNDS_BYTES,
  ENTRY_NEXT,
  ENTRY_RECORD,
  GRID_BOXES,
  GRID_BOXES_END,
  GRID_LEFT,
  GRID_MASK,
  GRID_NEXT,
  GRID_ORIGIN_X,
  GRID_ORIGIN_Y,
  GRID_SCALE,
  GRID_STRIDE,
  GRID_TABLE,
  MOST_GRIDS,
  RECORD_BYTES,
  RECORD_HALF,
  RECORD_MESH,
  RECORD_UV,
  RECORD_W,
  ROUNDER,
} from './layout';

/** Up to this many volumes, comparing every point with every box is faster than looking up its cell. */
const SCANNED_VOLUMES = 4;
/** Up to this many volumes, a grid can afford to be loose and sparse. */
const SMALL_GROUP = 1024;
const FARTHEST_CELL: f32 = 4194302; // 2^22 - 2
const LEAST_SLOTS: f64 = 512;
const MOST_SLOTS: f64 = 4194304;
const SAMPLES = 15;
const SAMPLE_BYTES: usize = 128;

// What `median` measures.
const LEAST_X = 0;
const LEAST_Y = 1;
const WIDTH = 2;
const DISTANCE = 3;

// The group.
let records: usize = 0;
let bounds: usize = 0;
let total = 0;
/** How many cells span the typical volume. */
let fineness: f64 = 0;
let sample: usize = 0;
/** The numbers of the volumes that no grid holds yet. */
let pending: usize = 0;
let pendingCount = 0;
let rounds = 0;
let lastGrid: usize = 0;

// The grid that is planned.
/** For each of its volumes, the first column and row and the last, as four f32. */
let spans: usize = 0;
let members: usize = 0;
let memberCount = 0;
let originX: f32 = 0;
let originY: f32 = 0;
/** Cells to a unit of length. With 0, all is one cell. */
let scale: f32 = 0;
let slots = 0;
let entries: f64 = 0;

export function gridScratchBytes(count: i32): f64 {
  return <f64>SAMPLE_BYTES + 24 * <f64>count;
}

export function startGrids(
  firstRecord: usize,
  allBounds: usize,
  count: i32,
  cells: f64,
  scratch: usize,
): void {
  fineness = cells;
  records = firstRecord;
  bounds = allBounds;
  total = pendingCount = count;
  sample = scratch;
  spans = sample + SAMPLE_BYTES;
  members = spans + 16 * <usize>count;
  pending = members + 4 * <usize>count;
  rounds = 0;
  lastGrid = 0;
  for (let volume = 0; volume < count; volume++) store<i32>(pending + 4 * <usize>volume, volume);
}

function boundsOfPending(i: i32): usize {
  return bounds + <usize>load<i32>(pending + 4 * <usize>i) * BOUNDS_BYTES;
}

function widthOf(box: usize): f64 {
  return max(load<f64>(box, 24) - load<f64>(box), load<f64>(box, 32) - load<f64>(box, 8));
}

/** Of a sample of the pending volumes. */
function median(measure: i32): f64 {
  const length = min(pendingCount, SAMPLES);
  for (let i = 0; i < length; i++) {
    const box = boundsOfPending(<i32>(((<f64>i + 0.5) * pendingCount) / length));
    let value = load<f64>(box + (measure == LEAST_Y ? 8 : 0));
    if (measure == WIDTH) value = widthOf(box);
    if (measure == DISTANCE) value = abs(value - originX) + abs(load<f64>(box, 8) - originY);
    let at = sample + 8 * <usize>i;
    for (; at > sample && load<f64>(at - 8) > value; at -= 8) store<f64>(at, load<f64>(at - 8));
    store<f64>(at, value);
  }
  return load<f64>(sample + 8 * <usize>(length >> 1));
}

/** Rounds as the look-ups do. A cell never falls as its coordinate rises, so a box's cells hold all its points. */
function spanOf(box: usize): v128 {
  const origin = f64x2(originX, originY);
  const low = f32x4.demote_f64x2_zero(f64x2.sub(v128.load(box), origin));
  const high = f32x4.demote_f64x2_zero(f64x2.sub(v128.load(box, 24), origin));
  const scaled = f32x4.mul(v128.shuffle<f64>(low, high, 0, 2), f32x4.splat(scale));
  return f32x4.sub(f32x4.add(scaled, f32x4.splat(ROUNDER)), f32x4.splat(ROUNDER));
}

function columnsOf(span: v128): f64 {
  return <f64>f32x4.extract_lane(span, 2) - f32x4.extract_lane(span, 0) + 1;
}

function cellsOf(span: v128): f64 {
  return columnsOf(span) * (<f64>f32x4.extract_lane(span, 3) - f32x4.extract_lane(span, 1) + 1);
}

/** Makes members of the pending volumes that suit a grid for the typical one; in the last round, of all. */
function takeMembers(): void {
  const isLast = ++rounds == MOST_GRIDS;
  originX = <f32>median(LEAST_X);
  originY = <f32>median(LEAST_Y);
  const width = median(WIDTH);
  scale = isLast ? 0 : <f32>(1 / max(max(width / fineness, median(DISTANCE) / 65536), 1e-30));
  const count = pendingCount;
  const mostCells = max<f64>(100, 65536.0 / count);
  const leastWidth = count > SMALL_GROUP ? width / 32 : 0;
  memberCount = pendingCount = 0;
  entries = 0;
  for (let i = 0; i < count; i++) {
    const volume = load<i32>(pending + 4 * <usize>i);
    const box = boundsOfPending(i);
    const span = isLast ? f32x4.splat(0) : spanOf(box);
    const inReach = i32x4.all_true(f32x4.le(f32x4.abs(span), f32x4.splat(FARTHEST_CELL)));
    if (isLast || (inReach && cellsOf(span) <= mostCells && widthOf(box) >= leastWidth)) {
      v128.store(spans + 16 * <usize>memberCount, span);
      store<i32>(members + 4 * <usize>memberCount, volume);
      memberCount++;
      entries += cellsOf(span);
    } else {
      store<i32>(pending + 4 * <usize>pendingCount, volume);
      pendingCount++;
    }
  }
}

/** The empty cells around the members. */
function border(): v128 {
  let low = v128.load(spans);
  let high = low;
  for (let at = spans; at < spans + 16 * <usize>memberCount; at += 16) {
    low = f32x4.pmin(low, v128.load(at));
    high = f32x4.pmax(high, v128.load(at));
  }
  return f32x4.add(v128.shuffle<f64>(low, high, 0, 3), f32x4(-1, -1, 1, 1));
}

/** The bytes of the next grid, or 0 once every volume is in one. */
export function planGrid(): f64 {
  if (pendingCount == 0) return 0;
  do takeMembers();
  while (memberCount == 0);
  const roomy = entries * (memberCount > SMALL_GROUP ? 2 : 8);
  const wanted = <i32>max(LEAST_SLOTS, min(min(cellsOf(border()), MOST_SLOTS), roomy));
  slots = scale == 0 ? 1 : 1 << (32 - clz(wanted - 1));
  return <f64>(GRID_TABLE + 4 * slots + 16 * SCANNED_VOLUMES) + 8 * (entries + memberCount);
}

/** Along the shadows of a cuboid's u and v on the ground: how far from its centre a cell that it touches can be. */
function reachOf(record: usize, span: v128): v128 {
  const x = v128.load(record, RECORD_UV);
  const y = v128.load(record, RECORD_UV + 16);
  // Rounding moves a cell's edges by a share of their distance from the origin.
  const farthest = <f64>abs(f32x4.extract_lane(span, 0)) + abs(f32x4.extract_lane(span, 1)) + cellsOf(span);
  let reach = f64x2.mul(f64x2.add(f64x2.abs(x), f64x2.abs(y)), f64x2.splat((0.51 + farthest * 1e-6) / scale));
  for (let axis: usize = 0; axis < 3; axis++) {
    const at = axis < 2 ? record + RECORD_UV + 8 * axis : record + RECORD_W;
    const along = f64x2.add(
      f64x2.mul(x, v128.load64_splat(at)),
      f64x2.mul(y, v128.load64_splat(at + (axis < 2 ? 16 : 8))),
    );
    const share = f64x2.add(f64x2.abs(along), f64x2.splat(1e-12));
    reach = f64x2.add(reach, f64x2.mul(share, v128.load64_splat(record + 8 * axis, RECORD_HALF)));
  }
  return reach;
}

/** Lists a volume in its cells, and returns where the next entry goes. */
function insert(table: usize, stride: i32, span: v128, record: usize, first: usize): usize {
  const cells = i32x4.trunc_sat_f32x4_s(span);
  // All cells that have only this volume share one list, so that their points can be tested together.
  store<u32>(first, record, ENTRY_RECORD);
  store<u32>(first, 0, ENTRY_NEXT);
  let entry = first + 8;
  // A turned cuboid touches only some of the cells of its bounds.
  const isCuboid = load<u32>(record, RECORD_MESH) == 0;
  const reach = reachOf(record, span);
  const side = 1 / <f64>scale;
  for (let row = i32x4.extract_lane(cells, 1); row <= i32x4.extract_lane(cells, 3); row++) {
    for (let column = i32x4.extract_lane(cells, 0); column <= i32x4.extract_lane(cells, 2); column++) {
      const dx = f64x2.splat(originX - load<f64>(record) + column * side);
      const dy = f64x2.splat(originY - load<f64>(record, 8) + row * side);
      const along = f64x2.add(
        f64x2.mul(dx, v128.load(record, RECORD_UV)),
        f64x2.mul(dy, v128.load(record, RECORD_UV + 16)),
      );
      if (isCuboid && v128.any_true(f64x2.gt(f64x2.abs(along), reach))) continue;
      const slot = table + 4 * <usize>((column + row * stride) & (slots - 1));
      const list: usize = load<u32>(slot);
      // Two cells of one volume may share a slot.
      if (list >= first) continue;
      store<u32>(slot, list == 0 ? first : entry);
      store<u32>(entry, record, ENTRY_RECORD);
      store<u32>(entry, list, ENTRY_NEXT);
      if (list != 0) entry += 8;
    }
  }
  return entry;
}

/** Writes the planned grid, which leads on to the group's earlier ones. */
export function writeGrid(grid: usize): void {
  const around = border();
  // Where the cells do not all fit, rows start a golden section apart, which spreads any shape evenly.
  const stride = cellsOf(around) <= slots ? <i32>columnsOf(around) : (<i32>(<f64>slots * 0.6180339887)) | 1;
  const table = grid + GRID_TABLE;
  memory.fill(table, 0, 4 * slots);
  let next = table + 4 * <usize>slots;
  // Backwards, so that each list comes out in the volumes' order.
  for (let i = memberCount - 1; i >= 0; i--) {
    const record = records + <usize>load<i32>(members + 4 * <usize>i) * RECORD_BYTES;
    next = insert(table, stride, v128.load(spans + 16 * <usize>i), record, next);
  }

  store<f32>(grid, originX, GRID_ORIGIN_X);
  store<f32>(grid, originY, GRID_ORIGIN_Y);
  store<f32>(grid, scale, GRID_SCALE);
  store<i32>(grid, stride, GRID_STRIDE);
  v128.store(grid, around, GRID_LEFT);
  store<i32>(grid, slots - 1, GRID_MASK);
  store<u32>(grid, lastGrid, GRID_NEXT);
  store<u32>(grid, total <= SCANNED_VOLUMES ? next : 0, GRID_BOXES);
  for (let volume = 0; total <= SCANNED_VOLUMES && volume < total; volume++, next += 16) {
    const box = bounds + <usize>volume * BOUNDS_BYTES;
    v128.store64_lane(next, f32x4.demote_f64x2_zero(v128.load(box)), 0);
    v128.store64_lane(next + 8, f32x4.demote_f64x2_zero(v128.load(box, 24)), 0);
  }
  store<u32>(grid, next, GRID_BOXES_END);
  lastGrid = grid;
}
