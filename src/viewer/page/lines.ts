/** The edges of volumes, and of the selection. */
import { BufferGeometry, EdgesGeometry, Float32BufferAttribute, Quaternion, Vector3 } from 'three';
import { LineMaterial } from 'three/addons/lines/LineMaterial.js';
import { LineSegments2 } from 'three/addons/lines/LineSegments2.js';
import { LineSegmentsGeometry } from 'three/addons/lines/LineSegmentsGeometry.js';
import type { Box, Shape } from '../protocol.js';
import { centreOf, cornersOf } from './camera.js';

/** Faces that meet at a lesser angle show no edge. */
const EDGE_DEGREES = 10;

/** The two ends of each of the twelve edges. */
export function boxEdges(box: Box): Vector3[] {
  const corners = cornersOf(box);
  return corners.flatMap((corner, i) =>
    [1, 2, 4].flatMap((bit) => (i & bit ? [] : [corner.clone(), corners[i | bit].clone()])),
  );
}

function cuboidEdges([x, y, z, length, width, height, qw, qx, qy, qz]: readonly number[]): Vector3[] {
  const [l, w, h] = [length / 2, width / 2, height / 2];
  const heading = [new Vector3(0, 0, h), new Vector3(l, 0, h)];
  const [turn, centre] = [new Quaternion(qx, qy, qz, qw).normalize(), new Vector3(x, y, z)];
  return [...boxEdges([-l, -w, -h, l, w, h]), ...heading].map((end) => end.applyQuaternion(turn).add(centre));
}

function meshEdges(vertices: readonly number[], faces: readonly number[]): Vector3[] {
  const origin = new Vector3().fromArray(vertices);
  const near = new Float32BufferAttribute(
    vertices.map((value, i) => value - vertices[i % 3]),
    3,
  );
  const mesh = new BufferGeometry().setAttribute('position', near).setIndex([...faces]);
  const ends = new EdgesGeometry(mesh, EDGE_DEGREES).getAttribute('position');
  return Array.from({ length: ends.count }, (_, i) => new Vector3().fromBufferAttribute(ends, i).add(origin));
}

/** A prism with no floor lies at the cloud's, and one with no top is only its outline. */
function prismEdges({ rings, zmin, zmax }: NonNullable<Shape['prism']>, bounds: Box): Vector3[] {
  const low = zmin ?? Math.min(bounds[2], zmax ?? Infinity);
  return rings.flatMap((ring) => {
    const at = (vertex: number, z: number): Vector3 =>
      new Vector3(ring[(2 * vertex) % ring.length], ring[(2 * vertex + 1) % ring.length], z);
    return Array.from({ length: ring.length / 2 }, (_, i) => [
      ...[at(i, low), at(i + 1, low)],
      ...(zmax === null ? [] : [at(i, zmax), at(i + 1, zmax), at(i, low), at(i, zmax)]),
    ]).flat();
  });
}

export function shapeEdges({ cuboid, mesh, prism }: Shape, bounds: Box): Vector3[] {
  if (cuboid) return cuboidEdges(cuboid);
  return mesh ? meshEdges(mesh.vertices, mesh.faces) : prismEdges(prism!, bounds);
}

export class Lines extends LineSegments2 {
  constructor(color: string, linewidth: number) {
    super(new LineSegmentsGeometry(), new LineMaterial({ color, linewidth, depthTest: false }));
    this.frustumCulled = false;
  }

  /** `ends` come in pairs, and lie near `around`. */
  setEnds(ends: readonly Vector3[], around: Box): void {
    const origin = this.position.copy(centreOf(around));
    const positions = new Float32Array(3 * ends.length);
    ends.forEach((end, i) =>
      end
        .clone()
        .sub(origin)
        .toArray(positions, 3 * i),
    );
    this.geometry.dispose();
    this.geometry = new LineSegmentsGeometry().setPositions(positions);
  }
}
