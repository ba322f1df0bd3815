/** How much two cuboids overlap. */
import { fixedColumn, FLOAT64, type StructColumn, VOLUME } from '../../columnar/index.js';
import { DataError } from '../../errors.js';
import {
  badVolume,
  birdsEyeIou,
  cuboidFault,
  cuboidIou,
  FRAME_LENGTH,
  isValidCuboid,
  type VolumeRows,
  writeFrame,
} from '../../geometry/volumes.js';
import { volumeRowsOf } from '../volume-columns.js';
import { entriesOf } from './column-access.js';
import type { FunctionDefinition, FunctionTable } from './definition.js';

function readFrame(volumes: VolumeRows, row: number, frame: Float64Array): void {
  if (volumes.mesh?.(row)) {
    throw new DataError(
      'NOT_A_CUBOID',
      `${volumes.name(row)} is no cuboid. IoU is computed for cuboids only.`,
    );
  }
  if (!isValidCuboid(volumes.cuboids, row))
    throw badVolume(volumes.name(row), cuboidFault(volumes.cuboids, row));
  writeFrame(volumes.cuboids, row, frame);
}

const overlap = (measure: typeof cuboidIou): FunctionDefinition => ({
  parameters: [VOLUME, VOLUME],
  returns: FLOAT64,
  canFail: true,
  batch:
    ({ name }) =>
    (args, length, allocator) => {
      const [first, second] = args.map((arg) => {
        const { values, at } = entriesOf<StructColumn>(arg, allocator);
        const volumes = volumeRowsOf(values, () => `A volume given to ${name}`);
        return { volumes, at, frame: new Float64Array(FRAME_LENGTH) };
      });
      const ratios = allocator.take(Float64Array, length);
      const validity = allocator.take(Uint8Array, length);
      for (let i = 0; i < length; i++) {
        readFrame(first.volumes, first.at[i], first.frame);
        readFrame(second.volumes, second.at[i], second.frame);
        ratios[i] = measure(first.frame, second.frame);
        validity[i] = Number.isNaN(ratios[i]) ? 0 : 1;
      }
      return fixedColumn(FLOAT64, ratios, validity);
    },
});

export const OVERLAPS: FunctionTable = { iou: overlap(cuboidIou), iou_bev: overlap(birdsEyeIou) };
