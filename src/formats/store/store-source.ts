/** A store as a source: from the ranges of x, y and z to ranges of codes, and from those to row groups. */
import { codeRanges } from '../../geometry/morton.js';
import { counted } from '../../wording.js';
import type { ScanPlan, ScanRequest } from '../source/contract.js';
import { FileSource, type OpenedFiles } from '../source/file-source.js';
import { packBySize } from '../source/pack.js';
import type { GroupIndex } from './group-index.js';
import type { OpenCurve, OpenStore } from './open.js';
import type { StorePiece } from './read-pieces.js';

const AXES = ['x', 'y', 'z'];
/** Most queries stay in one task, since a second one also costs a stage to merge their results. */
const SMALLEST_SPLIT_BYTES = 2 << 20;

const GROUPS_PER_PIECE = 32;

type Keep = (groups: GroupIndex, group: number) => boolean;

interface Choice {
  readonly curve: OpenCurve;
  readonly ranges: number;
  readonly chosen: readonly number[];
}

export class StoreSource extends FileSource {
  constructor(
    opened: OpenedFiles,
    readonly store: OpenStore,
    private readonly keep: Keep = () => true,
  ) {
    super(opened);
  }

  override get rows(): number {
    return this.store.manifest.segments.reduce((sum, { rows }) => sum + rows, 0);
  }

  /** A source of fewer row groups, which hold the k points nearest to `point` and all that tie with them. */
  near(point: readonly number[], k: number): StoreSource {
    const all = this.store.segments.map(([{ groups }]) => ({
      groups,
      reach: new Float64Array(groups.length).map((_, group) => groups.distance(group, point, 'farthest')),
    }));
    const rowsWithin = (radius: number): number =>
      all.reduce(
        (sum, { groups, reach }) =>
          reach.reduce((rows, far, group) => rows + (far <= radius ? groups.rows(group) : 0), sum),
        0,
      );
    // The least radius within which whole row groups hold k points. Doubling the rank finds it, or one close by.
    const radii = Float64Array.from(all.flatMap(({ reach }) => Array.from(reach))).sort();
    let rank = 1;
    while (rank <= radii.length && rowsWithin(radii[rank - 1]) < k) rank *= 2;
    const radius = radii[rank - 1] ?? Infinity;
    return new StoreSource(
      this.opened,
      this.store,
      (groups, group) => groups.distance(group, point, 'nearest') <= radius,
    );
  }

  /** The curve on which the fewest row groups meet the box; of those, the first. */
  private choose(curves: readonly OpenCurve[], min: number[], max: number[]): Choice {
    const choices = curves.map((curve) => {
      const ranges = codeRanges(curve.grid, min, max);
      const chosen = curve.groups.meeting(ranges, min, max).filter((group) => this.keep(curve.groups, group));
      return { curve, ranges: ranges.length, chosen };
    });
    return choices.reduce((best, choice) => (choice.chosen.length < best.chosen.length ? choice : best));
  }

  /** `firstFile` is the segment's place among the source's files. */
  private piecesOf(
    { curve: { groups, files }, chosen }: Choice,
    firstFile: number,
    columns: readonly string[],
  ): StorePiece[] {
    const share = Math.min(1, (columns.length + 1) / this.schema.length);
    const origins = columns.map((name) => this.originOf(name)(firstFile));
    const pieces: StorePiece[] = [];
    let at = 0;
    for (const { entry, layout, start, end } of files) {
      while (chosen[at] < end) {
        const own = chosen.slice(at, at + GROUPS_PER_PIECE).filter((group) => group < end);
        const bytes = share * own.reduce((sum, group) => sum + groups.bytes(group), 0);
        pieces.push({
          entry,
          layout,
          origins,
          positions: own.map((group) => group - start),
          records: groups.recordsOf(own),
          bytes,
        });
        at += own.length;
      }
    }
    return pieces;
  }

  override plan(request: ScanRequest): ScanPlan {
    const { columns } = request;
    if (this.hidden.some(({ name }) => columns.includes(name))) return super.plan(request);
    const limits = AXES.map((axis) => request.ranges.get(axis));
    const min = limits.map((range) => Number(range?.min ?? -Infinity));
    const max = limits.map((range) => Number(range?.max ?? Infinity));
    const { segments } = this.store;
    const choices = segments.map((curves) => this.choose(curves, min, max));
    let firstFile = 0;
    const pieces = choices.flatMap((choice, i) => {
      const own = this.piecesOf(choice, firstFile, columns);
      firstFile += segments[i][0].files.length;
      return own;
    });

    const sum = (value: (choice: Choice) => number): number =>
      choices.reduce((total, one) => total + value(one), 0);
    const used = new Set(choices.map(({ curve }, i) => segments[i].indexOf(curve)));
    const curves = segments[0].length > 1 ? ` on curve ${[...used].sort().join(' and ')}` : '';
    const ranges = counted(
      sum(({ ranges }) => ranges),
      'code range',
    );
    return {
      splits: packBySize(pieces, SMALLEST_SPLIT_BYTES),
      reader: { ...this.readerOf(columns), module: 'formats/store/read-pieces.js', name: 'readPieces' },
      rows: sum(({ curve, chosen }) => chosen.reduce((rows, group) => rows + curve.groups.rows(group), 0)),
      summary: `${ranges}${curves}, ${sum(({ chosen }) => chosen.length)} of ${sum(({ curve }) => curve.groups.length)} row groups`,
    };
  }
}
