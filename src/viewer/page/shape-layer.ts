/** The volumes and detections on the stage: their lines, their legend, and the label of the one under the pointer. */
import { Box3, Vector3 } from 'three';
import type { Box, Shapes, Summary } from '../protocol.js';
import { byId, fill, whole } from './dom.js';
import { Lines, shapeEdges } from './lines.js';
import type { Paints } from './paints.js';
import { DETECTION_COLOUR, TRUTH_COLOUR } from './palette.js';
import { legendEntry } from './panels/legend.js';
import type { Stage } from './stage.js';
import { change, view, watch } from './view-state.js';

const KINDS = ['volumes', 'detections'] as const;

export const NO_SHAPES: Shapes = { volumes: [], detections: [] };

export class ShapeLayer {
  private readonly lines = {
    volumes: new Lines(TRUTH_COLOUR, 1.4),
    detections: new Lines(DETECTION_COLOUR, 1.4),
  };
  private shapes = NO_SHAPES;
  private bounds: Box = [0, 0, 0, 0, 0, 0];
  private drawn: { readonly text: string; readonly box: Box3 }[] = [];

  constructor(
    private readonly stage: Stage,
    private readonly paints: Paints,
    private readonly summary: Summary,
  ) {
    const [score, canvas] = [byId<HTMLInputElement>('score'), byId('canvas')];
    stage.overlay.add(this.lines.detections, this.lines.volumes);
    byId('shapes-section').hidden = !summary.hasVolumes && !summary.hasDetections;
    score.parentElement!.hidden = !summary.hasDetections;
    score.oninput = () => change({ score: score.valueAsNumber });
    canvas.addEventListener('pointermove', (event) => this.label(event));
    canvas.addEventListener('pointerleave', () => this.label());
    watch(['hidden', 'score'], () => {
      score.valueAsNumber = view.score;
      byId('least-score').textContent = view.score > 0 ? `Score ≥ ${view.score}` : 'Any score';
      this.show(this.shapes, this.bounds);
    });
  }

  /** `bounds` are the cloud's. */
  show(shapes: Shapes, bounds: Box): void {
    const { hasVolumes, hasDetections } = this.summary;
    const passed = {
      volumes: shapes.volumes,
      detections: shapes.detections.filter(({ score }) => view.score === 0 || (score ?? 1) >= view.score),
    };
    [this.shapes, this.bounds] = [shapes, bounds];
    this.drawn = KINDS.flatMap((kind) => {
      const shown = view.hidden.includes(kind) ? [] : passed[kind];
      const edges = shown.map((shape) => shapeEdges(shape, bounds));
      this.lines[kind].visible = shown.length > 0;
      this.lines[kind].setEnds(edges.flat(), bounds);
      return shown.map(({ label, score }, i) => ({
        text: [label, kind === 'detections' && `detected ${score?.toFixed(2) ?? ''}`]
          .filter(Boolean)
          .join(' · '),
        box: new Box3().setFromPoints(edges[i]),
      }));
    });
    this.paints.uniforms.lightsVolumes.value = hasVolumes && !view.hidden.includes('volumes');
    fill(
      byId('shapes'),
      hasVolumes && legendEntry('volumes', 'truth', TRUTH_COLOUR, whole(passed.volumes.length)),
      hasDetections &&
        legendEntry('detections', 'detections', DETECTION_COLOUR, whole(passed.detections.length)),
    );
    this.label();
    this.stage.redraw();
  }

  private label(event?: PointerEvent): void {
    const ray = event?.buttons === 0 && this.drawn.length > 0 && this.stage.camera.rayAt(event);
    const under = ray ? this.drawn.filter(({ text, box }) => text && ray.intersectsBox(box)).slice(0, 4) : [];
    const label = byId('label');
    label.hidden = under.length === 0;
    if (under.length === 0) return;
    label.textContent = under.map(({ text }) => text).join('\n');
    this.stage.camera.pin(label, under[0].box.getCenter(new Vector3()).setZ(under[0].box.max.z));
  }
}
