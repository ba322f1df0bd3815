/** Reads Leica's PTS: one or more scans, each a line with its count of points and then those points. */
import { FLOAT64 } from '../../columnar/index.js';
import type { FormatReader } from '../contract.js';
import { checkCount } from '../records/counts.js';
import { COLOUR, XYZ } from '../records/names.js';
import { SPACE } from '../text/ascii.js';
import { isCutOff, LineSlicer } from '../text/line-slicer.js';
import { forEachLine } from '../text/lines.js';
import { atCountLine, readTable, type TextTable } from '../text/table.js';
import type { ByteRange } from '../text/windows.js';
import { describeTable } from './describe.js';

function pointNames(width: number): string[] {
  if (width === 6) return [...XYZ, ...COLOUR];
  return width === 4 || width >= 7 ? [...XYZ, 'intensity', ...COLOUR] : XYZ;
}

export const ptsReader: FormatReader<TextTable, ByteRange> = {
  async inspect(file, options, warn) {
    const inspection = { file, options, warn };
    const layout = await describeTable(inspection, { delimiter: SPACE, countLines: true, pointNames });
    const { source, columns } = layout;
    const slicer = new LineSlicer(source);
    let [declared, scans] = [0, 0];
    await forEachLine(file, source, source.start, (window, start, end) => {
      if (atCountLine(window.bytes, start)) {
        declared += parseInt(window.bytes.toString('latin1', start, end));
        scans++;
      } else if (window.base + start >= layout.start && columns.length > 0) {
        if (isCutOff(window, start, end, columns.length) && (scans > 0 || options.allowTruncated)) return;
        slicer.add(window, start, end);
      }
    });
    if (scans > 0) checkCount(inspection, declared, slicer.rows);
    else if (columns.length === 0) warn(`${file.path}: the file has no points and no count.`);
    const schema = columns.length > 0 ? columns : XYZ.map((name) => ({ name, type: FLOAT64 }));
    return { schema, layout, slices: slicer.slices(), details: { scans } };
  },

  read: (file, { layout, part, columns, warn }) => readTable(file, layout, part, columns, warn),
};
