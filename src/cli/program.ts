/** The commands. A command's file declares its arguments, and loads what does its work only when it runs. */
import { Command } from 'commander';
import { packageVersion } from '../package-info.js';

/** In the order of the help. Each module exports `declare`. */
const COMMANDS: Record<string, () => Promise<{ declare(program: Command): void }>> = {
  demo: () => import('./commands/demo.js'),
  contains: () => import('./commands/contains.js'),
  label: () => import('./commands/label.js'),
  check: () => import('./commands/check.js'),
  validate: () => import('./commands/validate.js'),
  sql: () => import('./commands/sql.js'),
  info: () => import('./commands/info.js'),
  convert: () => import('./commands/convert.js'),
  index: () => import('./commands/index-store.js'),
  query: () => import('./commands/query.js'),
  features: () => import('./commands/features.js'),
  score: () => import('./commands/score.js'),
  train: () => import('./commands/train.js'),
  classify: () => import('./commands/classify.js'),
  evaluate: () => import('./commands/evaluate.js'),
  view: () => import('./commands/view.js'),
  master: () => import('./commands/master.js'),
  worker: () => import('./commands/worker.js'),
};

/** With only the command that was asked for, if there is such a one. */
export async function createProgram(asked = ''): Promise<Command> {
  const program = new Command('pointframe')
    .description('Query LiDAR point clouds on your cores or on a cluster.')
    .version(packageVersion())
    .showHelpAfterError('(add --help for usage)')
    .exitOverride();

  for (const load of Object.hasOwn(COMMANDS, asked) ? [COMMANDS[asked]] : Object.values(COMMANDS)) {
    (await load()).declare(program);
  }

  return program;
}
