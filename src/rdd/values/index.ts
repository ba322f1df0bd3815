export * from './codec.js';
export * from './keys.js';
export { describeValue, kindOf, type Members } from './kinds.js';
export * from './size.js';
export { setMember } from './tagged.js';
