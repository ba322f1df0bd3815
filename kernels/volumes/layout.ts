// The kernel's structures, by byte offset. src/geometry/volume-index.ts writes the records and the meshes.

/** A small f32 plus this has its nearest whole number in the low 22 bits. */
export const ROUNDER: f32 = 12582912;
export const MOST_GRIDS = 8;

/** The least x, y, z of a volume and the greatest, as f64. */
export const BOUNDS_BYTES = 48;

// A grid. Its table of slots follows it: each is 0, or the address of the first entry of a list.
export const GRID_ORIGIN_X = 0; // f32
export const GRID_ORIGIN_Y = 4; // f32
export const GRID_SCALE = 8; // f32
export const GRID_STRIDE = 12; // i32: a cell's slot is (column + row * stride) & mask
export const GRID_LEFT = 16; // f32: this and the next three are the empty cells around the grid
export const GRID_BOTTOM = 20;
export const GRID_RIGHT = 24;
export const GRID_TOP = 28;
export const GRID_MASK = 32; // i32
export const GRID_NEXT = 36; // the address of another grid of the same group, or 0
export const GRID_BOXES = 40; // for few volumes, the address of four f32 each (least x, y, greatest x, y), or 0
export const GRID_BOXES_END = 44;
export const GRID_TABLE = 64;

// Four neighbouring points that may lie in a volume: their four lists, then the first one's row.
export const FOUR_ROW = 16;
export const FOUR_BYTES = 32;

// An entry of a list.
export const ENTRY_RECORD = 0;
export const ENTRY_NEXT = 4; // 0 at the end

// A volume's record. It starts with a frame of f64, as in src/geometry/cuboid.ts.
export const RECORD_BYTES = 192;
export const RECORD_CENTRE = 0;
export const RECORD_UV = 24;
export const RECORD_W = 72;
export const RECORD_HALF = 96;
export const RECORD_ROW = 120; // i32
export const RECORD_MESH = 124; // 0 if projection alone decides
// The frame again, as four times four f32: the centre and a bound on their error, then each axis and its half size.
export const RECORD_ROUGH = 128;

// A mesh. It starts with its bounds, six f64. Its nodes and triangles are as in src/geometry/surface.ts.
export const MESH_TOLERANCE = 48; // f64
export const MESH_TEST = 56; // i32: 0 to cast a ray, or one of the two below
export const MESH_TRIANGLES = 60; // their address, which is where the nodes end
export const MESH_NODES = 64;
export const NODE_BYTES = 64;
export const TRIANGLE_BYTES = 72;

/** The mesh is nearly the record's cuboid. */
export const PROJECT_THEN_CAST = 1;
/** The mesh is given in the axes of the record's cuboid. */
export const CAST_PROJECTED = 2;
/** It is no mesh but a prism, whose bounds are followed by the bands of src/geometry/outline.ts. */
export const PRISM = 3;
export const PRISM_CUT_COUNT = 48; // i32
export const PRISM_STARTS = 52; // the address of a list: the address of each band's edges, and of their end
export const PRISM_RASTER = 60; // its address, or 0
export const PRISM_CUTS = 64; // f64 each
export const EDGE_BYTES = 40;

// A prism's raster, as in src/geometry/outline-raster.ts. It starts with its two scales, as f64.
export const RASTER_SIDE = 16; // i32
export const RASTER_CELLS = 24;
