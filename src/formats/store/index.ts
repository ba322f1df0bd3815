/** The entry file for the store's format, which loads only when a store is read or written. */
export { unifySchemas } from '../source/unify.js';
export { encodeGroup, type Group } from './group-index.js';
export { type Curve, encodeManifest, type Manifest, readManifest, type Segment } from './manifest.js';
export { dataName, GROUPS_FILE, manifestAt, manifestName, segmentAt, STORE } from './names.js';
export { openStore } from './open.js';
export { StoreSource } from './store-source.js';
