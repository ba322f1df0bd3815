/** The users' side of RDDs. It is apart from the engine's index, which loads before the threads start. */
export { captureCode, checkFunction, checkSession, DRIVER_ONLY } from '../closure/capture.js';
export { Accumulator, Broadcast } from '../closure/shared.js';
export type { ShippedCode } from '../closure/shipped.js';
export type { ActionOptions } from './actions.js';
export { Checkpoints } from './checkpoints.js';
export { checkRdd, derived, RDD, unionOf } from './rdd.js';
export type { RddContext } from './recipe.js';
export * as rddSources from './sources.js';
export type { Partitioning } from './wide.js';

export async function addModule(location: string | URL): Promise<unknown> {
  return (await import('../closure/send-module.js')).sendModule(location);
}
