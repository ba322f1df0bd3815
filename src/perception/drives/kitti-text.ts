/** KITTI's text files: labels, detections and calibrations. */
import { FormatError } from '../../errors.js';

const NUMBERS = [
  ...['truncated', 'occluded', 'alpha', 'left', 'top', 'right', 'bottom'],
  ...['height', 'width', 'length', 'camera_x', 'camera_y', 'camera_z', 'rotation_y'],
] as const;

/** `camera_x`, `camera_y` and `camera_z` are the middle of the box's bottom. `line` counts from 0. */
export type KittiLabel = { class: string; score: number | null; line: number } & Record<
  (typeof NUMBERS)[number],
  number
>;

type Vector = [number, number, number];

const DECIMAL = /^[+-]?(\d+\.?\d*|\.\d+)(e[+-]?\d+)?$/i;

function refuse(path: string, line: number, problem: string): never {
  throw new FormatError('BAD_KITTI', `${path}, line ${line + 1}: ${problem}`, { path, line: line + 1 });
}

function linesOf(text: string): { words: string[]; line: number }[] {
  return text.split(/\r\n?|\n/).flatMap((content, line) => {
    const words = content.match(/\S+/g);
    return words && !words[0].startsWith('#') ? { words, line } : [];
  });
}

function numberOf(word: string, name: string, path: string, line: number): number {
  if (DECIMAL.test(word) && Number.isFinite(Number(word))) return Number(word);
  return refuse(path, line, `${name} is ${JSON.stringify(word.slice(0, 40))}, which is not a finite number.`);
}

/** An object a line: its class, 14 numbers, and for a detection its score. */
export function parseKittiLabels(text: string, path: string): KittiLabel[] {
  return linesOf(text).map(({ words, line }) => {
    if (words.length !== 15 && words.length !== 16) {
      refuse(
        path,
        line,
        `a label has 15 fields with spaces between, or 16 with a score, but this has ${words.length}.`,
      );
    }
    if (DECIMAL.test(words[0])) refuse(path, line, `a label begins with its class, not with ${words[0]}.`);
    const score = words.length === 16 ? numberOf(words[15], 'score', path, line) : null;
    const label = { class: words[0], score, line } as KittiLabel;
    NUMBERS.forEach((name, i) => (label[name] = numberOf(words[i + 1], name, path, line)));
    return label;
  });
}

/** Undoes `matrix`, whose three rows hold a linear map and, if they have four numbers, a shift. */
function inverseOf(matrix: readonly number[]): ((point: Vector) => Vector) | undefined {
  const width = matrix.length / 3;
  const at = (row: number, column: number): number => matrix[(row % 3) * width + (column % 3)];
  const cofactor = (r: number, c: number): number =>
    at(r + 1, c + 1) * at(r + 2, c + 2) - at(r + 1, c + 2) * at(r + 2, c + 1);
  const determinant = at(0, 0) * cofactor(0, 0) + at(0, 1) * cofactor(0, 1) + at(0, 2) * cofactor(0, 2);
  if (Math.abs(determinant - 1) > 0.01) return undefined;
  return (point) => {
    const [x, y, z] = point.map((value, row) => value - (width === 4 ? matrix[4 * row + 3] : 0));
    return [0, 1, 2].map(
      (c) => (cofactor(0, c) * x + cofactor(1, c) * y + cofactor(2, c) * z) / determinant,
    ) as Vector;
  };
}

/** What moves a point from the rectified camera's coordinates to the lidar's. */
export function parseKittiCalibration(text: string, path: string): (point: Vector) => Vector {
  const lines = linesOf(text.replaceAll(':', ' '));
  const undo = (names: readonly string[], count: number): ((point: Vector) => Vector) => {
    const [found, again] = lines.filter(({ words }) => names.includes(words[0]));
    if (!found) throw new FormatError('BAD_KITTI', `${path}: the calibration lacks ${names[0]}.`, { path });
    const [name, ...words] = found.words;
    if (again) refuse(path, again.line, `${name} is given twice.`);
    if (words.length !== count)
      refuse(path, found.line, `${name} must have ${count} numbers, not ${words.length}.`);
    const matrix = words.map((word) => numberOf(word, `a value of ${name}`, path, found.line));
    return inverseOf(matrix) ?? refuse(path, found.line, `${name} is not a rotation.`);
  };
  const unrectify = undo(['R0_rect', 'R_rect'], 9);
  const toLidar = undo(['Tr_velo_to_cam', 'Tr_velo_cam'], 12);
  return (point) => toLidar(unrectify(point));
}
