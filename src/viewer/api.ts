/** Answers the page's requests about a scene. */
import { isNumeric } from '../columnar/index.js';
import { DataFrame, unknownName } from '../dataframe/index.js';
import { UsageError } from '../errors.js';
import { crsName, crsOf, defineCrs } from '../formats/crs/index.js';
import { FEATURE_NAMES, type FeatureName } from '../pointcloud/index.js';
import type { Classes } from './classes.js';
import { filtered, selected } from './cloud.js';
import { Jobs } from './jobs.js';
import type { Model } from './models.js';
import { givesColour, hasRgb, Painter } from './painter.js';
import { type Distribution, type Job, NODE, pack, type Shapes, type Summary } from './protocol.js';
import type { Fields } from './requests.js';
import { save, saveFormats } from './save.js';
import type { Scene } from './scene.js';
import { sweepLabel } from './sweeps.js';
import { countClasses, distributionOf, runWidget } from './widgets.js';

type Route = (fields: Fields, signal: AbortSignal) => object | Promise<object>;

export class Api {
  readonly jobs = new Jobs();
  private readonly painter: Painter;

  private readonly routes: Readonly<Record<string, Route>> = {
    tree: (fields) => this.tree(fields.scope.sweep),
    node: (fields) =>
      this.painter.paint({ ...fields.scope, node: fields.index('node'), colour: fields.text('colour') }),
    point: (fields) => this.painter.describe(fields.scope.sweep, fields.index('node'), fields.index('row')),
    shapes: (fields) => this.shapes(fields.scope.sweep),
    filter: (fields) => filtered(this.ownColumns, fields.scope.filter) && {},
    classes: async (fields, signal) => countClasses(await this.selected(fields), this.scene.truth, signal),
    distributions: (fields, signal) => this.distributions(fields, signal),
    widget: async (fields, signal) =>
      runWidget(fields.item('widget', this.scene.options.widgets ?? []), await this.selected(fields), signal),
    jobs: () => this.jobs.list,
    start: (fields) => this.start(fields),
    cancel: (fields) => this.jobs.cancel(fields.index('id')),
  };

  constructor(
    private readonly scene: Scene,
    private readonly models: readonly Model[],
    private readonly classes: Classes,
  ) {
    this.painter = new Painter(scene, this.jobs, classes);
  }

  async answer(name: string, fields: Fields, signal: AbortSignal): Promise<object> {
    if (Object.hasOwn(this.routes, name)) return this.routes[name](fields, signal);
    throw new UsageError('BAD_REQUEST', 'There is no such request.');
  }

  async summary(): Promise<Summary> {
    const { points, options, sweeps, truth = null, predicted = null } = this.scene;
    const { columns } = points.relation;
    const crs = crsOf(columns);
    const numbers = columns.filter(({ type }) => isNumeric(type)).map(({ name }) => name);
    const tree = sweeps ? [] : (await this.scene.cloud(0)).tree;
    const last = tree.length - NODE.fields;
    return {
      rows: last < 0 ? 0 : tree[last + NODE.firstPoint] + tree[last + NODE.rows],
      crs: crs ? crsName(crs) : null,
      metresPerUnit: (crs ? defineCrs(crs)?.horizontal?.unit : undefined) ?? 1,
      columns: points.columns.filter((name) => givesColour(points, name)),
      numbers,
      truth,
      predicted,
      lasClasses: !sweeps && (truth ?? 'classification') === 'classification',
      classNames: this.classes.names,
      hasRgb: hasRgb(points),
      usualColour: await this.painter.usualColour(),
      hasVolumes: options.volumes !== undefined,
      hasDetections: options.detections !== undefined,
      features: FEATURE_NAMES,
      models: this.models.map(({ name }) => name),
      widgets: options.widgets?.map(({ title }) => title) ?? [],
      saveFormats: saveFormats(points),
      sweeps: sweeps?.map((sweep) => sweepLabel(points, sweep)) ?? null,
    };
  }

  async close(): Promise<void> {
    await this.jobs.close();
    await this.scene.close();
  }

  /** As clouds have them, without `_file` and its like. */
  private get ownColumns(): DataFrame {
    const { context, relation } = this.scene.points;
    return new DataFrame(context, { ...relation, hidden: [] });
  }

  private async selected(fields: Fields): Promise<DataFrame> {
    const { selection } = fields;
    return selected((await this.scene.cloud(selection.sweep)).points, selection);
  }

  private async tree(sweep: number): Promise<Uint8Array> {
    const { outline, tree } = await this.scene.cloud(sweep);
    // The next sweep is read while this one is drawn. If that fails, it fails again when it is asked for.
    if (this.scene.sweeps?.[sweep + 1])
      Promise.all([this.scene.cloud(sweep + 1), this.shapes(sweep + 1)]).catch(() => undefined);
    return pack(outline, [tree]);
  }

  private async shapes(sweep: number): Promise<Shapes> {
    const [volumes, detections] = await Promise.all(
      (['volumes', 'detections'] as const).map(
        async (kind) => (await this.scene.shapesOf(kind, sweep))?.shapes ?? [],
      ),
    );
    return { volumes, detections };
  }

  private async distributions(fields: Fields, signal: AbortSignal): Promise<Distribution[]> {
    const { truth, points } = this.scene;
    const { selection } = fields;
    const asked = fields.texts('of');
    const column = /^column:(.*)$/s.exec(asked[0])?.[1];
    if (column !== undefined) {
      if (!points.columns.includes(column)) throw unknownName('column', column, points.columns);
      return [await distributionOf(await this.selected(fields), truth, column, signal)];
    }
    const names = asked.map((name) => name.replace(/^feature:/, '') as FeatureName);
    const [{ featureDistributions }, cloud] = await Promise.all([
      import('./region.js'),
      this.scene.cloud(selection.sweep),
    ]);
    return featureDistributions(cloud, selection, { names, radius: fields.length('radius'), truth }, signal);
  }

  private async start(fields: Fields): Promise<Job> {
    const { selection } = fields;
    const kind = fields.oneOf('kind', ['classify', 'feature', 'save']);
    const [region, cloud] = await Promise.all([import('./region.js'), this.scene.cloud(selection.sweep)]);
    const points = selected(cloud.points, selection);
    switch (kind) {
      case 'save': {
        const format = fields.oneOf('format', saveFormats(points));
        return this.jobs.add(`selection.${format}`, { ...selection, kind, format }, (run) =>
          save(points, format, run),
        );
      }
      case 'feature': {
        const [feature, radius] = [fields.oneOf('feature', FEATURE_NAMES), fields.length('radius')];
        const request = { ...selection, kind, feature, radius };
        return this.jobs.add(`${feature}, ${radius} m`, request, (run) =>
          region.paintFeature(cloud, feature, radius, run),
        );
      }
      case 'classify': {
        const { name, classifier } = fields.item('model', this.models);
        const request = { ...selection, kind, model: fields.index('model') };
        const { labels, modelJudges } = this.classes;
        const scoring = { truth: this.scene.truth, labels, judge: modelJudges[request.model] };
        return this.jobs.add(name, request, (run) => region.classifyRegion(cloud, classifier, scoring, run));
      }
    }
  }
}
