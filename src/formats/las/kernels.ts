/** The exports of kernels/las and kernels/laz, which document them. */
import { loadKernel } from '../../wasm/index.js';

type Kernel<Name extends string> = Record<Name, (...numbers: number[]) => number>;

export const lasKernel = (): Kernel<
  'copy' | 'keepBits' | 'unpackCoordinate' | 'packIntegers' | 'rounding' | 'packBits' | 'summarize'
> => loadKernel('las');

export const lazKernel = (): Kernel<
  | 'stateBytes'
  | 'begin'
  | 'openInput'
  | 'decode'
  | 'bytesLeft'
  | 'openOutput'
  | 'encode'
  | 'closeOutput'
  | 'decodeTable'
  | 'encodeTable'
> => loadKernel('laz');
