/** A click shows the attributes of the point under it, and a double click centres on it. */
import { Matrix4, Vector3 } from 'three';
import type { Label } from '../protocol.js';
import { ask } from './client.js';
import { byId, fill, problem, table } from './dom.js';
import { isHidden } from './paints.js';
import type { Stage } from './stage.js';
import { watch } from './view-state.js';

/** A point this near is under the pointer. Of those the foremost counts, and if there is none, the nearest within reach. */
const UNDER_PIXELS = 3;
const REACH_PIXELS = 12;

interface Picked {
  readonly node: number;
  readonly row: number;
  readonly position: Vector3;
}

export function pick({ camera, cloud }: Stage, event: MouseEvent): Picked | undefined {
  const { width, height, sight } = camera;
  const ray = camera.rayAt(event);
  let best: Picked | undefined;
  let [bestPixels, bestDepth] = [REACH_PIXELS, Infinity];
  for (const node of cloud?.nodes ?? []) {
    if (!node?.object.visible) continue;
    const bounds = cloud!.chooser.boundsOf(node.index);
    const farthest = sight.isFlat ? 1 : bounds.distanceToPoint(sight.eye) + bounds.min.distanceTo(bounds.max);
    if (!ray.intersectsBox(bounds.expandByScalar((REACH_PIXELS * farthest) / sight.pixelsPerUnit))) continue;
    const { vertices, marks, rows } = node.data;
    const toClip = new Matrix4().multiplyMatrices(camera.projection, node.object.matrix);
    const seen = new Vector3();
    for (let point = 0; point < node.object.geometry.drawRange.count; point++) {
      seen.fromArray(vertices, 4 * point).applyMatrix4(toClip);
      const dx = ((seen.x + 1) / 2) * width - event.offsetX;
      const dy = ((1 - seen.y) / 2) * height - event.offsetY;
      const pixels = Math.max(Math.sqrt(dx * dx + dy * dy), UNDER_PIXELS);
      if (pixels > bestPixels || (pixels === bestPixels && seen.z >= bestDepth) || Math.abs(seen.z) > 1)
        continue;
      if (isHidden(node.paint, marks[2 * point], vertices[4 * point + 3])) continue;
      [bestPixels, bestDepth] = [pixels, seen.z];
      const position = new Vector3().fromArray(vertices, 4 * point).add(node.object.position);
      best = { node: node.index, row: rows[point], position };
    }
  }
  return best;
}

export function startPicking(stage: Stage): void {
  const [canvas, card, marker] = ['canvas', 'point', 'marker'].map((id) => byId(id));
  let shown: Picked | undefined;
  let pressed: MouseEvent | undefined;

  async function show(picked: Picked | undefined): Promise<void> {
    shown = picked;
    marker.hidden = !picked;
    if (!picked) return void (card.hidden = true);
    stage.camera.pin(marker, picked.position);
    const request = { sweep: stage.cloud!.sweep, node: picked.node, row: picked.row };
    const content = await ask<[string, Label][]>('point', request).then(
      (rows) =>
        table(
          null,
          rows.map(([name, value]) => [name, value ?? 'null']),
        ),
      problem,
    );
    if (shown !== picked) return;
    fill(byId('attributes'), content);
    card.hidden = false;
  }

  canvas.addEventListener('pointerdown', (event) => (pressed = event));
  canvas.addEventListener('click', (event) => {
    if (pressed && Math.hypot(event.x - pressed.x, event.y - pressed.y) < 3) void show(pick(stage, event));
    pressed = undefined;
  });
  canvas.addEventListener('dblclick', () => shown && stage.camera.centreOn(shown.position));
  byId('close-point').onclick = () => void show(undefined);
  watch(['sweep', 'filter'], () => void show(undefined));
  stage.onFrame(() => shown && stage.camera.pin(marker, shown.position));
}
