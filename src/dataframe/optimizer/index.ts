export { optimize } from './optimize.js';
