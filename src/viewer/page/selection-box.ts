/** The selection's box on the stage: drawing it, and the handles that move and resize it. */
import { Box3, MathUtils, Plane, Vector3 } from 'three';
import type { Box } from '../protocol.js';
import { centreOf, type Pointer } from './camera.js';
import { byId, el } from './dom.js';
import { boxEdges, Lines } from './lines.js';
import { SELECTION_COLOUR } from './palette.js';
import { pick } from './picking.js';
import type { Stage } from './stage.js';
import { change, view, watch } from './view-state.js';

/** For each axis, the end of the box that a handle sits at and moves: 0 the low one, 1 the high one, 0.5 neither. */
type Grip = readonly [number, number, number];

const HANDLES: readonly { name: string; kind: string; grip: Grip }[] = [
  { name: 'Move the south-west corner', kind: 'corner', grip: [0, 0, 0.5] },
  { name: 'Move the south-east corner', kind: 'corner', grip: [1, 0, 0.5] },
  { name: 'Move the north-west corner', kind: 'corner', grip: [0, 1, 0.5] },
  { name: 'Move the north-east corner', kind: 'corner', grip: [1, 1, 0.5] },
  { name: 'Move the floor', kind: 'height', grip: [0.5, 0.5, 0] },
  { name: 'Move the top', kind: 'height', grip: [0.5, 0.5, 1] },
  { name: 'Move the box', kind: 'move', grip: [0.5, 0.5, 0.5] },
];

/** From nearer the horizontal than this sine, a pointer moves on an upright plane and not on the ground. */
const LEAST_TILT = 0.15;
const LEAST_DRAG_PIXELS = 4;

export const ordered = (ends: readonly number[]): Box =>
  ends.map((end, i) => (i < 3 ? Math.min : Math.max)(end, ends[(i + 3) % 6])) as unknown as Box;

/** Rounds outward to about a thousandth of the box. */
function tidy(box: readonly number[]): Box {
  const longest = Math.max(...[0, 1, 2].map((axis) => Math.abs(box[3 + axis] - box[axis])));
  const scale = 10 ** MathUtils.clamp(3 - Math.floor(Math.log10(longest)), 0, 12);
  const ends = ordered(box).map((end, i) => {
    const nearest = Math.round(end * scale);
    const isInward = i < 3 ? nearest / scale > end : nearest / scale < end;
    return (nearest + (isInward ? (i < 3 ? -1 : 1) : 0)) / scale;
  });
  return ends as unknown as Box;
}

export class SelectionBox {
  private readonly lines = new Lines(SELECTION_COLOUR, 1.5);
  private readonly handles: HTMLElement[];
  private readonly button = byId('draw');
  /** What is on show. During a drag, that is ahead of the view. */
  box: Box | null = null;

  constructor(private readonly stage: Stage) {
    stage.overlay.add(this.lines);
    this.handles = HANDLES.map(({ name, kind, grip }) =>
      el(`div.handle.${kind}`, { title: name, onpointerdown: (event) => this.dragHandle(event, grip, kind) }),
    );
    byId('handles').append(...this.handles);
    this.button.onclick = () => this.arm(this.button.ariaPressed !== 'true');
    addEventListener('keydown', ({ key }) => key === 'Escape' && this.arm(false));
    const startsDrawing = (event: PointerEvent): boolean =>
      event.target === byId('canvas') &&
      event.button === 0 &&
      (event.shiftKey || this.button.ariaPressed === 'true');
    byId('stage').addEventListener('pointerdown', (event) => startsDrawing(event) && this.draw(event), {
      capture: true,
    });
    watch(['box'], () => this.show(view.box));
    stage.onFrame(() => this.pinHandles());
  }

  private arm(isArmed: boolean): void {
    this.button.ariaPressed = `${isArmed}`;
    byId('canvas').classList.toggle('drawing', isArmed);
  }

  show(box: Box | null): void {
    this.box = box;
    this.lines.visible = box !== null;
    byId('handles').hidden = box === null;
    if (!box) return this.stage.highlight();
    this.lines.setEnds(boxEdges(this.trimmed(box)), this.trimmed(box));
    const sides = new Vector3().fromArray(box, 3).sub(new Vector3().fromArray(box)).addScalar(1e-9);
    this.stage.highlight({ centre: centreOf(box), sides });
  }

  /** A floor or a top that lies beyond every point is drawn near the bulk of them, so that a stray one makes no tower. */
  private trimmed(box: Box): Box {
    const { cloud } = this.stage;
    if (!cloud) return box;
    const [all, bulk] = [cloud.bounds, cloud.outline.bounds];
    const room = (bulk[5] - bulk[2]) / 4;
    const low = box[2] <= all[2] ? Math.max(all[2], bulk[2] - room) : box[2];
    const high = box[5] >= all[5] ? Math.min(all[5], bulk[5] + room) : box[5];
    return low < high ? [box[0], box[1], low, box[3], box[4], high] : box;
  }

  /** The axis along which the plane of a drag faces. */
  private get facing(): number {
    const { x, y, z } = this.stage.camera.direction;
    return Math.abs(z) > LEAST_TILT ? 2 : Math.abs(x) > Math.abs(y) ? 0 : 1;
  }

  /** Corners sit on the floor, where the ground is, unless the box is seen from the side. */
  private placeOf(box: Box, grip: Grip): Vector3 {
    const isCorner = grip[0] !== 0.5;
    const shares = isCorner && this.facing === 2 ? [grip[0], grip[1], 0] : grip;
    return new Vector3(...shares.map((share, axis) => MathUtils.lerp(box[axis], box[3 + axis], share)));
  }

  private pinHandles(): void {
    const { box, stage } = this;
    if (!box) return;
    const isFromAbove = Math.abs(stage.camera.direction.z) > 0.97;
    HANDLES.forEach(({ kind, grip }, i) => {
      this.handles[i].hidden = kind === 'height' && isFromAbove;
      stage.camera.pin(this.handles[i], this.placeOf(this.trimmed(box), grip));
    });
  }

  /**
   * A new box spans the middles of the sides of the rectangle that is dragged, as they fall on a plane through the point
   * under the pointer. It reaches through the whole cloud across that plane.
   */
  private draw(start: PointerEvent): void {
    const { cloud, camera } = this.stage;
    if (!cloud) return;
    const { facing } = this;
    const { bounds } = cloud;
    const through = pick(this.stage, start)?.position ?? camera.controls.target;
    const hit = this.hitter(new Vector3().setComponent(facing, 1), through);
    this.drag(start, (end) => {
      const [xs, ys] = (['clientX', 'clientY'] as const).map((axis) => [
        start[axis],
        (start[axis] + end[axis]) / 2,
        end[axis],
      ]);
      const middles = [0, 2].flatMap((i) => [
        hit({ clientX: xs[i], clientY: ys[1] }),
        hit({ clientX: xs[1], clientY: ys[i] }),
      ]);
      if (!middles.every((middle) => middle !== null)) return undefined;
      const { min, max } = new Box3().setFromPoints(middles);
      return [...min.setComponent(facing, bounds[facing]), ...max.setComponent(facing, bounds[3 + facing])];
    });
  }

  private dragHandle(start: PointerEvent, grip: Grip, kind: string): void {
    const box = this.box!;
    const { facing } = this;
    const drawn = this.trimmed(box);
    const normal =
      kind === 'height'
        ? this.stage.camera.direction.setZ(0).normalize()
        : new Vector3().setComponent(facing, 1);
    const hit = this.hitter(normal, this.placeOf(drawn, grip));
    const from = hit(start);
    this.drag(start, (end) => {
      const shift = from && hit(end)?.sub(from);
      if (!shift) return undefined;
      return box.map((value, i) => {
        const moves = kind === 'move' || grip[i % 3] === Math.floor(i / 3);
        if (kind === 'height') return moves ? drawn[i] + shift.z : value;
        return moves && i % 3 !== facing ? value + shift.getComponent(i % 3) : value;
      });
    });
  }

  private hitter(normal: Vector3, through: Vector3): (pointer: Pointer) => Vector3 | null {
    const plane = new Plane().setFromNormalAndCoplanarPoint(normal, through);
    return (pointer) => this.stage.camera.rayAt(pointer).intersectPlane(plane, new Vector3());
  }

  /** Follows the pointer, and changes the view once it is let go. */
  private drag(start: PointerEvent, boxFor: (end: Pointer) => number[] | undefined): void {
    const { stage } = this;
    const over = new AbortController();
    const follow = (event: PointerEvent): void => {
      const box =
        Math.hypot(event.clientX - start.clientX, event.clientY - start.clientY) >= LEAST_DRAG_PIXELS &&
        boxFor(event);
      if (!box) return;
      this.show(tidy(box));
      stage.move();
    };
    const end = (): void => {
      over.abort();
      stage.hold(false);
      this.arm(false);
      change({ box: this.box });
    };
    start.stopPropagation();
    start.preventDefault();
    stage.hold(true);
    addEventListener('pointermove', follow, over);
    for (const name of ['pointerup', 'pointercancel']) addEventListener(name, end, over);
  }
}
