// Encoding Parquet's pages. Buffers have 64 spare bytes after their end.
export { indexBytes, indexNumbers } from './dictionary';
export { joinByteArrays, packBits, packHybrid, putRun } from './pack';
export { boundBytes, boundNumbers } from './bounds';
