/** The entry file for commands, which loads all of labelling at once. */
export { findFaults } from './checks.js';
export { withCodes } from './codes.js';
export { labelPoints, objectPoints } from './label.js';
export { sceneOfInputs } from './scene.js';
export { forSlices } from './slices.js';
export { validateScene } from './validate.js';
