/** Calls of users' scalar functions. They are taken to depend on their arguments alone. */
import { loadedFor } from '../user/loaded.js';
import type { Call } from '../expression/index.js';
import type { FunctionDefinition, FunctionTable, Kernel } from './definition.js';

const CALL: FunctionDefinition = {
  parameters: [],
  internal: true,
  canFail: true,
  batch: (call) => loadedFor<(call: Call) => Kernel>(call.options)(call),
};

export const USER_DEFINED: FunctionTable = {
  user_defined: CALL,
  user_defined_on_nulls: { ...CALL, handlesNull: true },
};
