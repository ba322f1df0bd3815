import type { FormatReader } from '../contract.js';
import type { ParquetLayout, RowGroupPart } from './layout.js';
import { inWindows } from './windows.js';

// The driver needs only footers and a task only pages, so neither loads the other's code.
let footer: Promise<typeof import('./footer.js')> | undefined;
let rowGroup: Promise<typeof import('./row-group.js')> | undefined;

export const parquetReader: FormatReader<ParquetLayout, RowGroupPart> = {
  async inspect(file, options) {
    const summary = await (await (footer ??= import('./footer.js'))).inspectParquet(file, options);
    // On a server, passing over a page would cost a round trip.
    return file.remote ? summary : { ...summary, slices: summary.slices.flatMap(inWindows) };
  },
  async *read(file, request) {
    yield* (await (rowGroup ??= import('./row-group.js'))).readRowGroup(file, request);
  },
};
