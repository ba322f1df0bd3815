/** Puts the view's sweep on the stage, with its volumes. A survey is sweep 0. The old one stays until the new one is whole. */
import { Vector3 } from 'three';
import type { Shapes, Summary } from '../protocol.js';
import { DIRECTIONS } from './camera.js';
import { ask } from './client.js';
import { byId, fill, whole } from './dom.js';
import { Lines, shapeEdges } from './lines.js';
import type { Paints } from './paints.js';
import { DETECTION_COLOUR, TRUTH_COLOUR } from './palette.js';
import { legendEntry } from './panels/legend.js';
import { PointCloud } from './point-cloud.js';
import type { Stage } from './stage.js';
import { view, watch } from './view-state.js';

const NO_SHAPES: Shapes = { volumes: [], detections: [] };

export class SweepLoader {
  failure: unknown;
  /** Called when a sweep has come, or has failed. */
  onLoaded = (): void => undefined;
  private readonly lines = {
    volumes: new Lines(TRUTH_COLOUR, 1.4),
    detections: new Lines(DETECTION_COLOUR, 1.4),
  };
  private shapes = NO_SHAPES;
  private loading: Promise<void> | undefined;

  constructor(
    private readonly stage: Stage,
    private readonly paints: Paints,
    private readonly summary: Summary,
  ) {
    stage.overlay.add(this.lines.detections, this.lines.volumes);
    watch(['hidden'], () => this.listShapes());
  }

  /** Settles once the stage has the view's sweep. Those that were passed on the way are never loaded. */
  catchUp(): Promise<void> {
    return (this.loading ??= this.load().finally(() => {
      this.loading = undefined;
      this.onLoaded();
    }));
  }

  private async load(): Promise<void> {
    const { stage, summary } = this;
    this.failure = undefined;
    while (stage.cloud?.sweep !== view.sweep) {
      const { sweep, colour, filter } = view;
      document.body.ariaBusy = 'true';
      try {
        const [cloud, shapes] = await Promise.all([
          PointCloud.open(sweep, this.paints).then((opened) => opened.loadRoot().then(() => opened)),
          summary.hasVolumes || summary.hasDetections ? ask<Shapes>('shapes', { sweep }) : NO_SHAPES,
        ]);
        if (colour !== view.colour || filter !== view.filter) cloud.outdate();
        this.show(cloud, shapes);
      } catch (error) {
        if (sweep !== view.sweep) continue;
        this.failure = error;
        return;
      }
    }
  }

  private show(cloud: PointCloud, shapes: Shapes): void {
    const { bounds } = cloud.outline;
    this.shapes = shapes;
    for (const kind of ['volumes', 'detections'] as const)
      this.lines[kind].setEnds(
        shapes[kind].flatMap((shape) => shapeEdges(shape, bounds)),
        bounds,
      );
    this.listShapes();
    if (!view.camera) this.stage.camera.fit(bounds, new Vector3(...DIRECTIONS['3d']));
    this.stage.show(cloud);
  }

  private listShapes(): void {
    const { lines, shapes } = this;
    const { hasVolumes, hasDetections } = this.summary;
    for (const kind of ['volumes', 'detections'] as const)
      lines[kind].visible = shapes[kind].length > 0 && !view.hidden.includes(kind);
    this.paints.uniforms.lightsVolumes.value = hasVolumes && !view.hidden.includes('volumes');
    byId('shapes-section').hidden = !hasVolumes && !hasDetections;
    fill(
      byId('shapes'),
      hasVolumes && legendEntry('volumes', 'truth', TRUTH_COLOUR, whole(shapes.volumes.length)),
      hasDetections &&
        legendEntry('detections', 'detections', DETECTION_COLOUR, whole(shapes.detections.length)),
    );
  }
}
