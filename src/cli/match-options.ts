/** The flags of the commands that pair points with volumes. */
import { type Command, InvalidArgumentError, Option } from 'commander';
import type { MatchOptions } from '../perception/index.js';
import { commaList } from './job.js';

/** Commander names each flag's value as `MatchOptions` does. */
export type MatchFlags = Omit<MatchOptions, 'poses' | 'sensorPoses' | 'shuffle'>;

function keyList(text: string): string[] {
  const keys = text === 'none' ? [] : commaList(text);
  if (keys.every((key) => /^[^=]+(=[^=]+)?$/.test(key))) return keys;
  throw new InvalidArgumentError(
    'It must be names or POINTS_NAME=VOLUMES_NAME with commas between, or none.',
  );
}

function twoNames(text: string): string[] {
  if (/^[^,]+,[^,]+$/.test(text)) return commaList(text);
  throw new InvalidArgumentError('It must be two names with a comma between.');
}

function finiteNumber(text: string): number {
  if (text.trim() !== '' && Number.isFinite(Number(text))) return Number(text);
  throw new InvalidArgumentError('It must be a number.');
}

export function withMatchOptions(command: Command): Command {
  return command
    .optionsGroup('Matching points with volumes:')
    .option(
      '--on <keys>',
      "columns that must be equal: names, POINTS_NAME=VOLUMES_NAME, or none (default: timestamp and any log, or a data set's log,frame; beside a match by time, log)",
      keyList,
    )
    .addOption(
      new Option('--method <test>', 'force one test for every volume').choices(['auto', 'cuboid', 'raycast']),
    )
    .option('--margin <distance>', 'move each face of each cuboid outwards by this much', finiteNumber)
    .option(
      '--interval <start,end>',
      "a volume holds from one of its columns' times until the other's",
      twoNames,
    )
    .option(
      '--nearest <tolerance>',
      "take the volumes nearest in time, within so much: 50ms, or in the times' unit",
    )
    .option('--interpolate', "move each volume along its track to each point's own time")
    .option('--time <sql>', "the points' time (default: timestamp; to interpolate, plus any offset_ns)")
    .option('--track <column>', 'to interpolate: the column that is equal along a track (default: id)')
    .option(
      '--hold <time>',
      "to interpolate: how long a volume stands still beyond its track's ends (default: 0)",
    )
    .option('--max-gap <time>', 'to interpolate: break a track between samples that are farther apart')
    .optionsGroup('Options:');
}

export function matchOptionsOf(flags: MatchFlags): MatchOptions {
  const { on, method, margin, interval, nearest, interpolate, time, track, hold, maxGap } = flags;
  return { on, method, margin, interval, nearest, interpolate, time, track, hold, maxGap };
}
