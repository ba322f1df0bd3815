/** Labels, calibrations and settings: files that the driver reads whole. */
import { FormatError, messageOf } from '../errors.js';
import { type FileEntry, listFiles, readWholeFile } from '../storage/index.js';

/** UTF-8, or UTF-16 with a byte order mark. */
export async function readText(entry: FileEntry): Promise<string> {
  const bytes = await readWholeFile(entry);
  const mark = (bytes[0] << 8) | bytes[1];
  const encoding = mark === 0xfffe ? 'utf-16le' : mark === 0xfeff ? 'utf-16be' : 'utf-8';
  try {
    return new TextDecoder(encoding, { fatal: true }).decode(bytes);
  } catch {
    const { path } = entry;
    throw new FormatError('BAD_ENCODING', `${path}: the text is not UTF-8. Save it as that.`, { path });
  }
}

export async function readJson(file: FileEntry | string): Promise<unknown> {
  const entry = typeof file === 'string' ? (await listFiles(file))[0] : file;
  const text = await readText(entry);
  try {
    return JSON.parse(text);
  } catch (error) {
    const { path } = entry;
    throw new FormatError(
      'BAD_JSON',
      `${path}: this is not JSON. ${messageOf(error).replace(/\s+/g, ' ')}.`,
      { path },
    );
  }
}
