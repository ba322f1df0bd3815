/** Volumes by row, and the scalar test of a point against one: the definition that the kernel must match. */
import { DataError } from '../errors.js';
import {
  type CuboidColumns,
  cuboidFault,
  excess,
  FRAME_LENGTH,
  isValidCuboid,
  project,
  writeFrame,
  writeFrameBounds,
} from './cuboid.js';
import { closeMesh, type Mesh, writePointBounds } from './mesh.js';
import { type NearCuboid, recogniseCuboid } from './near-cuboid.js';
import { buildOutline, type Outline, outlineContains } from './outline.js';
import { type Prism, prismFault, writePrismBounds } from './polygon.js';
import { encloses } from './ray-cast.js';
import {
  buildSurface,
  CUBOID_SURFACE_LENGTH,
  NODE_LENGTH,
  type Surface,
  writeCuboidSurface,
} from './surface.js';

/**
 * `auto` projects on cuboids, and on meshes that are nearly cuboids, and casts rays at the rest.
 * `cuboid` refuses that rest, and `raycast` casts at everything. No method changes an answer.
 */
export type ContainsMethod = 'auto' | 'cuboid' | 'raycast';

export interface VolumeRows {
  readonly cuboids: CuboidColumns;
  /** The row's mesh, if it is one. Absent if none is. */
  readonly mesh?: (row: number) => Mesh | undefined;
  /** Likewise for prisms. */
  readonly prism?: (row: number) => Prism | undefined;
  /** Whether the prisms leave out the points on their polygons' edges. */
  readonly withoutEdges?: boolean;
  /** What an error calls the row's volume, as the start of a sentence. */
  name(row: number): string;
}

export interface Polyhedron {
  readonly surface: Surface;
  /** The least x, y, z and the greatest. */
  readonly bounds: Float64Array;
  readonly cuboid: NearCuboid | undefined;
}

export function badVolume(name: string, fault: string): DataError {
  return new DataError('BAD_VOLUME', `${name} is not valid: ${fault}.`);
}

const local = new Float64Array(3);
const cuboidSurfaceData = new Float64Array(CUBOID_SURFACE_LENGTH);
const cuboidSurface: Surface = {
  nodes: cuboidSurfaceData.subarray(0, NODE_LENGTH),
  triangles: cuboidSurfaceData.subarray(NODE_LENGTH),
};

/** Checks and prepares each volume when it is first asked for. */
export class VolumeSet {
  private readonly polyhedra = new Map<number, Polyhedron>();
  private readonly outlines = new Map<number, Outline>();
  private readonly frame = new Float64Array(FRAME_LENGTH);
  /** The row that `contains` was last asked about, whose frame, polyhedron or outline is at hand. */
  private current = -1;
  private currentPolyhedron: Polyhedron | undefined;
  private currentOutline: Outline | undefined;

  constructor(
    readonly rows: VolumeRows,
    readonly method: ContainsMethod = 'auto',
  ) {}

  /** Undefined unless the volume is a mesh. */
  polyhedron(row: number): Polyhedron | undefined {
    const mesh = this.rows.mesh?.(row);
    if (!mesh) return undefined;
    let polyhedron = this.polyhedra.get(row);
    if (!polyhedron) this.polyhedra.set(row, (polyhedron = this.prepare(mesh, row)));
    return polyhedron;
  }

  /** Undefined unless the volume is a prism. */
  outline(row: number): Outline | undefined {
    if (!this.rows.prism) return undefined;
    let outline = this.outlines.get(row);
    const prism = outline ? undefined : this.rows.prism(row);
    if (!prism) return outline;
    const fault = prismFault(prism);
    if (fault) throw badVolume(this.rows.name(row), fault);
    if (this.method === 'cuboid') throw this.notACuboid(row);
    this.outlines.set(row, (outline = buildOutline(prism)));
    return outline;
  }

  private notACuboid(row: number): DataError {
    return new DataError(
      'NOT_A_CUBOID',
      `${this.rows.name(row)} is not a cuboid, so the method "cuboid" cannot test it. Use "auto" or "raycast".`,
    );
  }

  private prepare(given: Mesh, row: number): Polyhedron {
    const mesh = closeMesh(given);
    if (typeof mesh === 'string') throw badVolume(this.rows.name(row), mesh);
    const cuboid = this.method === 'raycast' ? undefined : recogniseCuboid(mesh);
    if (this.method === 'cuboid' && !cuboid) throw this.notACuboid(row);
    const surface = buildSurface(mesh);
    const bounds = new Float64Array(6);
    writePointBounds(surface.triangles, bounds, 0);
    return { surface, bounds, cuboid };
  }

  /** Frees the prepared polyhedra and outlines. */
  forget(): void {
    this.polyhedra.clear();
    this.outlines.clear();
  }

  badCuboid(row: number): DataError {
    return badVolume(this.rows.name(row), cuboidFault(this.rows.cuboids, row));
  }

  /** Writes the least x, y, z and the greatest x, y, z of a box around every point of the volume. */
  writeBounds(row: number, bounds: Float64Array, to: number): void {
    const mesh = this.rows.mesh?.(row);
    if (mesh) return writePointBounds(mesh.vertices, bounds, to);
    const prism = this.rows.prism?.(row);
    if (prism) return writePrismBounds(prism, bounds, to);
    this.select(row);
    writeFrameBounds(this.frame, bounds, to);
  }

  private select(row: number): void {
    if (row === this.current) return;
    const polyhedron = this.polyhedron(row);
    const outline = this.outline(row);
    if (!polyhedron && !outline) {
      if (!isValidCuboid(this.rows.cuboids, row)) throw this.badCuboid(row);
      writeFrame(this.rows.cuboids, row, this.frame);
    }
    this.currentOutline = outline;
    this.currentPolyhedron = polyhedron;
    this.current = row;
  }

  contains(row: number, x: number, y: number, z: number): boolean {
    this.select(row);
    if (this.currentPolyhedron) return polyhedronContains(this.currentPolyhedron, x, y, z);
    if (this.currentOutline) return outlineContains(this.currentOutline, x, y, z, !this.rows.withoutEdges);
    project(this.frame, x, y, z, local);
    if (this.method !== 'raycast') return excess(this.frame, local) <= 0;
    if (!Number.isFinite(local[0] + local[1] + local[2])) return false;
    writeCuboidSurface(this.frame, 0, cuboidSurfaceData, 0);
    return encloses(cuboidSurface, local[0], local[1], local[2]);
  }
}

function polyhedronContains(
  { surface, bounds, cuboid }: Polyhedron,
  x: number,
  y: number,
  z: number,
): boolean {
  const near =
    x >= bounds[0] && y >= bounds[1] && z >= bounds[2] && x <= bounds[3] && y <= bounds[4] && z <= bounds[5];
  if (!near) return false;
  if (cuboid) {
    project(cuboid.frame, x, y, z, local);
    const beyond = excess(cuboid.frame, local);
    if (Math.abs(beyond) > cuboid.tolerance) return beyond < 0;
  }
  return encloses(surface, x, y, z);
}
