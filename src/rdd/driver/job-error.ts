import { JobError } from '../../errors.js';
import type { JobFailure } from '../scheduler/events.js';
import { unpackError } from '../task/travelling-error.js';

/** What the caller of a failed job is thrown. */
export function jobError(failure: JobFailure): Error {
  const { stage, partition } = failure;
  const task = `Partition ${partition} of "${stage}"`;
  switch (failure.kind) {
    case 'task': {
      const { attempts, inputFile } = failure;
      const cause = unpackError(failure.error);
      if (failure.error.ours) return cause;
      const error = new JobError(
        'TASK_FAILED',
        `${task}${inputFile ? `, reading ${inputFile},` : ''} failed ${attempts} times: ${cause.name}: ${cause.message}`,
        { stage, partition, attempts, inputFile },
        { cause },
      );
      // The driver's own frames would say nothing of what went wrong.
      const frames = cause.stack?.split('\n').filter((line) => /^\s+at /.test(line)) ?? [];
      error.stack = [`JobError: ${error.message}`, ...frames].join('\n');
      return error;
    }
    case 'fetch':
      return new JobError(
        'FETCH_FAILED',
        `${task} could not read its shuffled input in ${failure.attempts} attempts of the stage: ${failure.reason}`,
        { stage, partition, attempts: failure.attempts },
      );
    case 'changed-output':
      return new JobError(
        'NOT_DETERMINISTIC',
        `${task} gave different output when it was computed again, and some of the old output has been used. ` +
          'Make its functions depend on their input alone (seed random numbers, read no clock), or checkpoint it.',
        { stage, partition },
      );
  }
}
