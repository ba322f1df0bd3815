/** The camera, in the points' own coordinates with z up. The controls move a perspective one, which a flat one follows. */
import { Frustum, MathUtils, Matrix4, OrthographicCamera, PerspectiveCamera, Ray, Vector3 } from 'three';
import { OrbitControls } from 'three/addons/controls/OrbitControls.js';
import type { Box, Triple } from '../protocol.js';
import type { Sight } from './chooser.js';
import { change, view, watch } from './view-state.js';

const FIELD_OF_VIEW_DEGREES = 45;
const HALF_HEIGHT = Math.tan(MathUtils.degToRad(FIELD_OF_VIEW_DEGREES / 2));

/** From the target to the eye. */
export const DIRECTIONS = {
  '3d': [-0.42, -0.7, 0.58],
  top: [0, -1e-4, 1],
  front: [0, -1, 0],
  side: [1, 0, 0],
} satisfies Record<string, Triple>;

export const cornersOf = (box: Box): Vector3[] =>
  Array.from(
    { length: 8 },
    (_, i) => new Vector3(box[i & 1 ? 3 : 0], box[i & 2 ? 4 : 1], box[i & 4 ? 5 : 2]),
  );

export const centreOf = (box: Box): Vector3 =>
  new Vector3().fromArray(box).lerp(new Vector3().fromArray(box, 3), 0.5);

export type Pointer = Pick<MouseEvent, 'clientX' | 'clientY'>;

export class Camera {
  readonly controls: OrbitControls;
  readonly sight: Sight;
  /** From the points' coordinates to the clip cube. */
  readonly projection = new Matrix4();
  width = 1;
  height = 1;
  private readonly deep = new PerspectiveCamera(FIELD_OF_VIEW_DEGREES);
  private readonly flat = new OrthographicCamera();
  /** What this last wrote to the view. */
  private recorded: Box | null = null;

  constructor(private readonly canvas: HTMLCanvasElement) {
    this.deep.up.set(0, 0, 1);
    this.controls = Object.assign(new OrbitControls(this.deep, canvas), {
      zoomToCursor: true,
      zoomSpeed: 1.6,
    });
    this.controls.addEventListener('end', () => this.record());
    this.sight = { frustum: new Frustum(), eye: this.deep.position, pixelsPerUnit: 1, isFlat: false };
    watch(['camera', 'flat'], () => {
      this.controls.screenSpacePanning = view.flat;
      if (!view.camera || view.camera === this.recorded) return;
      this.deep.position.fromArray(view.camera);
      this.controls.target.fromArray(view.camera, 3);
      this.controls.update();
    });
  }

  get active(): PerspectiveCamera | OrthographicCamera {
    return view.flat ? this.flat : this.deep;
  }

  /** The distance to the point that it orbits. */
  get reach(): number {
    return this.deep.position.distanceTo(this.controls.target);
  }

  get direction(): Vector3 {
    return this.deep.position.clone().sub(this.controls.target).normalize();
  }

  /** Before each frame. Nothing lies farther than `extent` from the target. */
  update(extent: number): void {
    const { deep, flat, reach, sight, active } = this;
    const far = 2 * (reach + extent);
    deep.aspect = this.width / this.height;
    deep.near = reach / 50;
    deep.far = flat.far = far;
    flat.near = -far;
    flat.bottom = -(flat.top = reach * HALF_HEIGHT);
    flat.left = -(flat.right = flat.top * deep.aspect);
    flat.position.copy(deep.position);
    flat.quaternion.copy(deep.quaternion);
    active.updateProjectionMatrix();
    active.updateMatrixWorld();
    sight.frustum.setFromProjectionMatrix(
      this.projection.multiplyMatrices(active.projectionMatrix, active.matrixWorldInverse),
    );
    sight.isFlat = view.flat;
    sight.pixelsPerUnit = this.height / (2 * HALF_HEIGHT * (view.flat ? reach : 1));
  }

  /** Fills the picture with the box. */
  fit(box: Box, direction = this.direction, flat = view.flat): void {
    const target = centreOf(box);
    const back = direction.clone().normalize();
    const right = new Vector3(0, 0, 1).cross(back).normalize();
    const up = back.clone().cross(right);
    const needed = cornersOf(box).map((corner) => {
      const across = (Math.abs(corner.sub(target).dot(right)) * this.height) / this.width;
      return Math.max(across, Math.abs(corner.dot(up))) / HALF_HEIGHT + (flat ? 0 : corner.dot(back));
    });
    this.place(target, back.multiplyScalar((flat ? 1.12 : 1.04) * Math.max(...needed) || 1), flat);
  }

  turn(direction: Triple, flat: boolean): void {
    this.place(this.controls.target, new Vector3(...direction).setLength(this.reach), flat);
  }

  centreOn(point: Vector3): void {
    this.place(point, this.direction.multiplyScalar(0.6 * this.reach), view.flat);
  }

  /** The line of sight through a pointer. If the projection is flat, it starts far behind the eye. */
  rayAt({ clientX, clientY }: Pointer): Ray {
    const { left, top } = this.canvas.getBoundingClientRect();
    const [x, y] = [(2 * (clientX - left)) / this.width - 1, 1 - (2 * (clientY - top)) / this.height];
    const [near, far] = [-1, 0].map((z) => new Vector3(x, y, z).unproject(this.active));
    return new Ray(near, far.sub(near).normalize());
  }

  /** Moves an element of the overlay to a point, and hides it while that is behind the eye. */
  pin(element: HTMLElement, point: Vector3): void {
    const { x, y, z } = point.clone().applyMatrix4(this.projection);
    element.style.visibility = Math.abs(z) <= 1 ? '' : 'hidden';
    element.style.translate = `${((x + 1) / 2) * this.width}px ${((1 - y) / 2) * this.height}px`;
  }

  private place(target: Vector3, toEye: Vector3, flat: boolean): void {
    this.deep.position.copy(target).add(toEye);
    this.controls.target.copy(target);
    this.controls.update();
    this.record(flat);
  }

  private record(flat = view.flat): void {
    const digits = MathUtils.clamp(6 - Math.floor(Math.log10(this.reach)), 0, 20);
    const numbers = [...this.deep.position, ...this.controls.target].map((value) =>
      Number(value.toFixed(digits)),
    );
    change({ camera: (this.recorded = numbers as unknown as Box), flat });
  }
}
