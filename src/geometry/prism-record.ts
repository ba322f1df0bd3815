/** Copies an outline into the kernel's memory, as kernels/volumes/layout.ts describes it. */
import type { Outline } from './outline.js';
import type { Raster } from './outline-raster.js';
import type { Region } from './region.js';

const HEADER_LENGTH = 8;
const CUT_COUNT_WORD = 12;
const PRISM = 3;
const RASTER_HEADER_BYTES = 24;

function writeRaster({ scaleX, scaleY, side, cells }: Raster, region: Region): number {
  const address = region.allocate(RASTER_HEADER_BYTES + cells.length);
  region.f64.set([scaleX, scaleY], address >> 3);
  region.i32[(address >> 2) + 4] = side;
  new Uint8Array(region.i32.buffer).set(cells, address + RASTER_HEADER_BYTES);
  return address;
}

/** Returns its address. */
export function writePrism({ bounds, cuts, starts, edges, raster }: Outline, region: Region): number {
  const { i32, f64 } = region;
  const address = region.allocate(8 * (HEADER_LENGTH + cuts.length + edges.length) + 4 * starts.length);
  const edgesAt = (address >> 3) + HEADER_LENGTH + cuts.length;
  const startsAt = 2 * (edgesAt + edges.length);
  f64.set(bounds, address >> 3);
  i32.set(
    [cuts.length, 4 * startsAt, PRISM, raster ? writeRaster(raster, region) : 0],
    (address >> 2) + CUT_COUNT_WORD,
  );
  f64.set(cuts, edgesAt - cuts.length);
  f64.set(edges, edgesAt);
  for (let band = 0; band < starts.length; band++) i32[startsAt + band] = 8 * (edgesAt + starts[band]);
  return address;
}
