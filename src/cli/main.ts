#!/usr/bin/env node
/** The command line's entry, and its exit statuses. */
import { CommanderError } from 'commander';
import { PointframeError, UsageError } from '../errors.js';
import { createProgram } from './program.js';

const EXIT_FAILED = 1;
const EXIT_WRONG_CALL = 2;

function exitStatus(error: unknown): number {
  if (error instanceof CommanderError) return error.exitCode === 0 ? 0 : EXIT_WRONG_CALL;
  if (!(error instanceof PointframeError)) throw error;
  console.error(`error: ${error.message}`);
  return error instanceof UsageError ? EXIT_WRONG_CALL : EXIT_FAILED;
}

// A reader that has seen enough, such as `head`, is no failure.
process.stdout.on('error', (error: NodeJS.ErrnoException) => {
  if (error.code !== 'EPIPE') throw error;
  process.exit(0);
});

const program = await createProgram(process.argv[2]);
try {
  await program.parseAsync();
} catch (error) {
  process.exitCode = exitStatus(error);
}
