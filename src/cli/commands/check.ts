import { type Command, InvalidArgumentError } from 'commander';
import { functions, tableText } from '../../dataframe/index.js';
import type { CheckOptions } from '../../perception/index.js';
import { countText } from '../../wording.js';
import {
  type AnnotatedFlags,
  checkOutput,
  openAnnotated,
  type OutputFlags,
  withAnnotatedInputs,
} from '../annotated.js';
import { commaList, printResult, runJob } from '../job.js';
import { matchOptionsOf } from '../match-options.js';
import { EXIT_UNMET } from '../metrics.js';

type Settings = Pick<CheckOptions, 'checks' | 'stored' | 'maxIou' | 'maxSpeed' | 'maxJump' | 'maxSizeChange'>;

interface CheckFlags extends AnnotatedFlags, OutputFlags, Settings {
  readonly strict?: boolean;
}

const EXAMPLES = 5;

function limit(text: string): number {
  if (text.trim() !== '' && Number(text) >= 0) return Number(text);
  throw new InvalidArgumentError('It must be a number of at least 0.');
}

export function declare(program: Command): void {
  const command = program
    .command('check')
    .description(
      'Find faults in annotations: empty volumes, wrong counts, overlaps, tracks that jump or change size.',
    )
    .option('--out <file>', 'write a row for each finding')
    .option('--overwrite', 'replace an existing output')
    .option('--checks <names>', 'only these of empty, count, overlap, speed, jump, size', commaList)
    .option('--stored <column>', "the volumes' stored counts (default: num_interior_pts or num_lidar_pts)")
    .option('--max-iou <share>', 'volumes overlap above this IoU (default: 0)', limit)
    .option('--max-speed <m/s>', 'the fastest that a track may move (default: 60)', limit)
    .option(
      '--max-jump <metres>',
      'how far a box may lie off the line between its neighbours (default: 1)',
      limit,
    )
    .option(
      '--max-size-change <share>',
      'how much a side may change from one frame to the next (default: 0.1)',
      limit,
    )
    .option('--strict', 'exit with 3 if anything is found');
  withAnnotatedInputs(command).action((points: string, volumes: string | undefined, flags: CheckFlags) =>
    runJob(flags, async (session, signal) => {
      const { findFaults, sceneOfInputs } = await import('../../perception/labels/index.js');
      const { out, overwrite, checks, stored, maxIou, maxSpeed, maxJump, maxSizeChange } = flags;
      const scene = sceneOfInputs(await openAnnotated(session, [points, volumes], flags));
      await checkOutput(flags);
      const settings = { checks, stored, maxIou, maxSpeed, maxJump, maxSizeChange };
      const made = await findFaults(scene, { ...matchOptionsOf(flags), ...settings, signal });
      const findings = made.findings.cache();
      if (out !== undefined) await findings.write(out, { overwrite, signal });

      const tallies = await findings.groupBy('check').agg({ n: functions.count() }).collect({ signal });
      const counts = made.checks.map(
        (name) => [name, tallies.find(({ check }) => check === name)?.n ?? 0] as const,
      );
      const examples = [];
      for (const [name] of counts)
        examples.push(...(await findings.filter(functions.col('check').eq(name)).take(EXAMPLES, { signal })));
      if (flags.strict && examples.length > 0) process.exitCode = EXIT_UNMET;
      const lines = counts.map(([name, n]) => `${countText(n).padStart(10)} ${name}`);
      if (examples.length > 0)
        lines.push('The first of each:', tableText(findings.relation.columns, examples));
      await printResult(flags, { findings: Object.fromEntries(counts), examples }, lines.join('\n'));
    }),
  );
}
