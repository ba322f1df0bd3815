/** A report's two files. Whatever else is in their folder stays. */
import { jsonText } from '../../formats/index.js';
import { createFile, type OutputFile } from '../../storage/index.js';
import type { Figures, Picture, ReportOptions } from './contract.js';
import { pageOf } from './page/page.js';

/** What `use` does not publish is discarded. */
export async function withReportFiles(
  folder: string,
  overwrite: boolean | undefined,
  use: (files: readonly OutputFile[]) => Promise<void>,
): Promise<void> {
  const files: OutputFile[] = [];
  try {
    for (const name of ['report.html', 'report.json'])
      files.push(await createFile(`${folder.replace(/\/$/, '')}/${name}`, { overwrite }));
    await use(files);
  } finally {
    for (const file of files) await file.discard();
  }
}

/** `pictures` has one for each of the worst frames. */
export function writeReport(
  figures: Figures,
  pictures: readonly Picture[],
  { report, overwrite }: ReportOptions,
): Promise<void> {
  const texts = [pageOf(figures, pictures), `${jsonText(figures)}\n`];
  return withReportFiles(report!, overwrite, async (files) => {
    for (const [i, file] of files.entries()) await file.write(new TextEncoder().encode(texts[i]));
    for (const file of files) await file.publish();
  });
}
