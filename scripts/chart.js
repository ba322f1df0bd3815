// Draws docs/images/main-job.svg from the table of the main job's seconds in docs/performance.md.
import { readFileSync, writeFileSync } from 'node:fs';

const ENGINES = [
  'pointframe',
  'A hand-written numba kernel',
  'DuckDB 2',
  'Polars',
  'DuckDB 1.5',
  'Spark SQL',
];
const PANELS = ['2 boxes a sweep', '80 boxes a sweep'];
const [LABELS, PANEL, BAR, ROW, TOP] = [200, 290, 220, 26, 64];

const rows = readFileSync('docs/performance.md', 'utf8')
  .split('\n')
  .map((line) =>
    line
      .replaceAll('*', '')
      .split('|')
      .slice(1, -1)
      .map((cell) => cell.trim()),
  );
const seconds = ENGINES.map((engine) => rows.find(([name]) => name === engine).slice(1));
const longest = Math.max(...seconds.flat());

const text = (x, y, content, more = '') => `<text x="${x}" y="${y}"${more}>${content}</text>`;
const bars = ENGINES.flatMap((engine, row) => {
  const y = TOP + row * ROW;
  const fill = row === 0 ? '#0969da' : '#8c959f';
  return [
    text(LABELS - 10, y + 14, engine, ' text-anchor="end"'),
    ...seconds[row].flatMap((value, panel) => {
      const [x, width] = [LABELS + panel * PANEL, Math.round((BAR * value) / longest)];
      return [
        `<rect x="${x}" y="${y}" width="${width}" height="18" fill="${fill}"/>`,
        text(x + width + 6, y + 14, value),
      ];
    }),
  ];
});
const [width, height] = [LABELS + PANELS.length * PANEL, TOP + ENGINES.length * ROW + 10];

writeFileSync(
  'docs/images/main-job.svg',
  [
    `<svg xmlns="http://www.w3.org/2000/svg" width="${width}" height="${height}" font-family="sans-serif" font-size="13" fill="#1f2328">`,
    `<rect width="${width}" height="${height}" fill="#fff"/>`,
    text(
      LABELS,
      24,
      'Seconds to count 30 million points in their boxes, on two cores',
      ' font-weight="bold"',
    ),
    ...PANELS.map((title, panel) => text(LABELS + panel * PANEL, TOP - 12, title)),
    ...bars,
    '</svg>\n',
  ].join('\n'),
);
