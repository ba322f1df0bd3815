/** Puts the view's sweep on the stage, with its volumes. A survey is sweep 0. The old one stays until the new one is whole. */
import { Vector3 } from 'three';
import type { Shapes, Summary } from '../protocol.js';
import { DIRECTIONS } from './camera.js';
import { ask } from './client.js';
import type { Paints } from './paints.js';
import { PointCloud } from './point-cloud.js';
import { NO_SHAPES, ShapeLayer } from './shape-layer.js';
import type { Stage } from './stage.js';
import { view } from './view-state.js';

export class SweepLoader {
  failure: unknown;
  /** Called when a sweep has come, or has failed. */
  onLoaded = (): void => undefined;
  private readonly shapes: ShapeLayer;
  private loading: Promise<void> | undefined;

  constructor(
    private readonly stage: Stage,
    private readonly paints: Paints,
    private readonly summary: Summary,
  ) {
    this.shapes = new ShapeLayer(stage, paints, summary);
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
    this.shapes.show(shapes, bounds);
    if (!view.camera) this.stage.camera.fit(bounds, new Vector3(...DIRECTIONS['3d']));
    this.stage.show(cloud);
  }
}
