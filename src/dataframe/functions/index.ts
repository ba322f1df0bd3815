export { cast, tryCast } from './casts.js';
export { asTime } from './motion.js';
export {
  call,
  canFail,
  functionNames,
  hasFunction,
  impliedBounds,
  isVolatile,
  propagatesNull,
} from './registry.js';
export { commonType, literalOf, parseTypeName } from './type-rules.js';
