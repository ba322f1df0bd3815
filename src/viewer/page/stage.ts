/** Draws the cloud, and only when something has changed. */
import { MathUtils, Matrix4, Scene, Vector3, WebGLRenderer } from 'three';
import { Camera, centreOf } from './camera.js';
import { Lighting } from './lighting.js';
import { Pace } from './pace.js';
import type { Paints } from './paints.js';
import type { PointCloud } from './point-cloud.js';
import { view, watch } from './view-state.js';

/** After a movement, the full detail waits this long for another. */
const REST_MS = 180;

export class Stage {
  readonly camera: Camera;
  /** Lines that are drawn over the points. */
  readonly overlay = new Scene();
  cloud: PointCloud | undefined;
  /** Sums over the frames in which the camera moved. Script time leaves out the drawing, which the browser does later. */
  readonly moved = { frames: 0, scriptMs: 0, frameMs: 0 };
  private readonly afterFrame: (() => void)[] = [];
  private readonly renderer: WebGLRenderer;
  private readonly scene = new Scene();
  private readonly lighting = new Lighting();
  private readonly pace = new Pace();
  private readonly boxFromWorld = new Matrix4();
  private readonly centre = new Vector3();
  private radius = 0;
  private isScheduled = false;
  private isUrgent = false;
  private hasNews = false;
  private isHeld = false;
  private movedAt = -Infinity;
  private drawnAt = 0;
  /** From the last frame to the browser's next. NaN until that has come. */
  private frameMs = 0;
  private wasMoving = false;

  constructor(
    private readonly canvas: HTMLCanvasElement,
    private readonly paints: Paints,
  ) {
    this.renderer = new WebGLRenderer({ canvas, depth: false, powerPreference: 'high-performance' });
    Object.assign(this.renderer, { autoClear: false, sortObjects: false }).setClearColor(0, 0);
    this.camera = new Camera(canvas);
    this.camera.controls.addEventListener('start', () => (this.isHeld = true));
    this.camera.controls.addEventListener('end', () => this.hold(false));
    this.camera.controls.addEventListener('change', () => (this.isHeld ? this.move() : this.redraw()));
    canvas.addEventListener('webglcontextrestored', () => this.redraw());
    const measure = (): void => {
      [this.camera.width, this.camera.height] = [canvas.clientWidth || 1, canvas.clientHeight || 1];
      this.redraw();
    };
    new ResizeObserver(measure).observe(canvas);
    measure();
    watch(['flat', 'hidden', 'size', 'lighting', 'budget'], () => this.redraw());
    watch(['colour', 'filter'], () => this.cloud?.outdate());
  }

  /** Whether the picture is the whole of what was asked for. */
  get isSettled(): boolean {
    return !this.isUrgent && !this.hasNews && !this.wasMoving && this.cloud?.isLoading === false;
  }

  onFrame(listener: () => void): void {
    this.afterFrame.push(listener);
  }

  show(cloud: PointCloud): void {
    this.cloud?.dispose();
    this.cloud = cloud;
    this.scene.clear().add(cloud.group);
    const { bounds } = cloud;
    this.radius = this.centre.copy(centreOf(bounds)).distanceTo(new Vector3().fromArray(bounds));
    cloud.onChange = () => {
      this.hasNews = true;
      this.schedule();
    };
    this.redraw();
  }

  /** Dims the points outside a box of these sides, or none. */
  highlight(box?: { centre: Vector3; sides: Vector3 }): void {
    this.paints.uniforms.hasBox.value = box !== undefined;
    if (box)
      this.boxFromWorld
        .makeScale(box.sides.x / 2, box.sides.y / 2, box.sides.z / 2)
        .setPosition(box.centre)
        .invert();
    this.redraw();
  }

  redraw(): void {
    this.isUrgent = true;
    this.schedule();
  }

  /** As `redraw`, for one of many frames in quick succession. */
  move(): void {
    this.movedAt = performance.now();
    this.redraw();
  }

  /** While a pointer is held, a pause in its movement does not bring the full detail back. */
  hold(isHeld: boolean): void {
    this.isHeld = isHeld;
    this.schedule();
  }

  private schedule(): void {
    document.body.ariaBusy = 'true';
    if (!this.isScheduled) requestAnimationFrame(this.tick);
    this.isScheduled = true;
  }

  private readonly tick = (): void => {
    const now = performance.now();
    this.isScheduled = false;
    if (!this.cloud) return;
    if (Number.isNaN(this.frameMs)) {
      this.frameMs = now - this.drawnAt;
      if (this.wasMoving) {
        this.pace.note(this.frameMs, this.cloud.drawnPoints, view.budget);
        this.moved.frameMs += this.frameMs;
      }
    }
    const isMoving =
      now - this.movedAt < REST_MS || (this.isHeld && this.wasMoving) || this.movedAt > this.drawnAt;
    // Nodes that arrive one by one must not keep a slow machine drawing.
    const isDue = this.hasNews && (!this.cloud.isLoading || now - this.drawnAt > 50 + 4 * this.frameMs);
    const draws = this.isUrgent || isDue || isMoving !== this.wasMoving;
    if (draws) {
      this.isUrgent = this.hasNews = false;
      this.wasMoving = isMoving;
      this.drawnAt = now;
      this.frameMs = NaN;
      this.draw(this.cloud, isMoving);
      for (const listener of this.afterFrame) listener();
      if (isMoving) {
        this.moved.frames++;
        this.moved.scriptMs += performance.now() - now;
      }
    }
    if (draws || this.hasNews || isMoving) this.schedule();
    else document.body.ariaBusy = `${!this.isSettled}`;
  };

  private draw(cloud: PointCloud, isMoving: boolean): void {
    const { renderer, camera, canvas, lighting, pace } = this;
    const { uniforms } = this.paints;
    const ratio = Math.min(devicePixelRatio, 2) * (isMoving ? pace.resolution : 1);
    if (
      canvas.width !== Math.floor(camera.width * ratio) ||
      canvas.height !== Math.floor(camera.height * ratio)
    ) {
      renderer.setDrawingBufferSize(camera.width, camera.height, ratio);
    }
    lighting.target.setSize(canvas.width, canvas.height);
    camera.update(this.radius + this.centre.distanceTo(camera.controls.target));
    cloud.update(camera.sight, isMoving ? Math.min(pace.points, view.budget) : view.budget);

    // Points grow to cover the gaps between them, and those that missing nodes leave.
    const scale = view.size * ratio;
    const least = MathUtils.clamp(0.8 * cloud.gapPixels, 2, isMoving ? 4 : 6);
    const spacing =
      (1.8 * cloud.outline.spacing * camera.sight.pixelsPerUnit) / (view.flat ? 1 : camera.reach);
    uniforms.sizes.value.set(spacing * scale, Math.max(1, least * scale), 12 * scale);
    uniforms.reach.value = camera.reach;
    uniforms.isFlat.value = view.flat;
    uniforms.boxFromView.value.multiplyMatrices(this.boxFromWorld, camera.active.matrixWorld);

    renderer.setRenderTarget(lighting.target);
    renderer.clear();
    renderer.render(this.scene, camera.active);
    renderer.setRenderTarget(null);
    lighting.draw(renderer, view.lighting);
    renderer.render(this.overlay, camera.active);
  }
}
