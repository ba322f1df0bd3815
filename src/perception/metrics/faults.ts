/** What was not scored, and why. Each kind is counted and named in a warning. */
import type { Row } from '../../columnar/index.js';
import type { ActionOptions } from '../../dataframe/index.js';
import { DataError } from '../../errors.js';
import { type ClassMap, countedList } from '../../metrics/index.js';
import { countText } from '../../wording.js';
import { type Benchmark, UNKNOWN_FRAME } from './contract.js';
import { frameKeys, frameName } from './frames.js';
import type { Gathered } from './gather-boxes.js';
import type { Inputs } from './inputs.js';
import { countByGroup } from './ranking.js';

export interface FrameCounts {
  readonly frames: number;
  readonly framesWithoutDetections: number;
  /** Detections for frames that the truth lacks. They are left out. */
  readonly detectionsOfUnknownFrames: number;
}

/** `found` are the detections as they were given. */
export async function checkFrames(
  { frames, detections }: Inputs,
  found: Inputs['detections'],
  boxes: Gathered,
  options: ActionOptions,
): Promise<FrameCounts> {
  const { engine } = detections.context;
  const { isMet: hasAny, ofUnknownFrames: unknown, given, detectionCounts } = boxes;
  if (unknown > 0) {
    const strays = detections.filter(`_frame = ${UNKNOWN_FRAME}`).select(...frameKeys(frames, found));
    const [example] = (await strays.take(1, options)) as Row[];
    const such = `frames that the truth lacks, such as ${frameName(example) || 'null'}`;
    if (unknown === given && frames.rows.length > 0) {
      throw new DataError(
        'UNKNOWN_FRAME',
        `All detections are for ${such}. The truth begins with ${frameName(frames.rows[0])}.`,
      );
    }
    engine.warn(`Detections for ${such}, are left out: ${countText(unknown)}.`);
  }
  const without = hasAny.length - hasAny.reduce((sum, flag) => sum + flag, 0);
  if (without > 0) {
    const first = frameName(frames.rows[hasAny.indexOf(0)]);
    engine.warn(
      `Frames with no detection, such as ${first}: ${countText(without)} of ${countText(hasAny.length)}.`,
    );
  }
  if (without < hasAny.length && detectionCounts.length === 0) {
    engine.warn("Every detection is ignored or out of range. Are they in the truth's coordinates?");
  }
  return { frames: hasAny.length, framesWithoutDetections: without, detectionsOfUnknownFrames: unknown };
}

export function classWarnings(
  { name, classes, otherClasses }: Benchmark,
  boxes: Gathered,
  classMap: ClassMap,
): string[] {
  const [truths, detections] = [
    countByGroup(boxes.truth.group, boxes.groups.length),
    boxes.detectionCounts,
  ].map((counts) => {
    return new Map(
      boxes.groups.flatMap((own, id) => (counts[id] > 0 ? [[own.class, counts[id]] as const] : [])),
    );
  });
  const warning = (
    text: string,
    counts: ReadonlyMap<string, number>,
    isOdd: (name: string) => boolean,
  ): string[] => {
    const odd = new Map([...counts].filter(([own]) => isOdd(own)));
    return odd.size > 0 ? [`${text}: ${countedList(odd)}.`] : [];
  };
  if (!classes) {
    return [
      ...warning(
        'No name or mapping covers these true classes, so each is scored as it is',
        truths,
        (own) => !classMap.covers(own, 'truth'),
      ),
      ...warning(
        'The truth has no box of these detected classes, so they have no AP',
        detections,
        (own) => !truths.has(own),
      ),
    ];
  }
  const isForeign = (own: string): boolean => !classes.includes(own) && !otherClasses?.test(own);
  return [
    ...warning(
      `${name} does not score these true classes, which a file of classes can map`,
      truths,
      isForeign,
    ),
    ...warning(
      `${name} does not score these detected classes, which a file of classes can map`,
      detections,
      isForeign,
    ),
  ];
}
