/** From a format's name or a file's extension to its reader and writer. */
import { UsageError } from '../errors.js';
import type { FormatReader, FormatWriter } from './contract.js';
import type { WriteOptions } from './options.js';
import { type Format, FORMATS } from './registry.js';

type Role = 'reader' | 'writer';

const formatsWith = (role: Role): Format[] => FORMATS.filter((format) => format[role]);

/** The format whose extension fits `path` best. The query of an address is no part of its name. */
export function formatOfPath(path: string): Format | undefined {
  const name = (/^https?:\/\//i.test(path) ? path.replace(/[?#].*/, '') : path).toLowerCase();
  let best: Format | undefined;
  let longest = 0;
  for (const format of FORMATS) {
    for (const extension of format.extensions) {
      if (extension.length > longest && name.endsWith(extension))
        [best, longest] = [format, extension.length];
    }
  }
  return best;
}

export function formatNamed(name: string, role: Role): Format {
  const wanted = name.toLowerCase();
  const format = FORMATS.find((known) => known.name === wanted) ?? formatOfPath(`.${wanted}`);
  if (format?.[role]) return format;
  const verb = role === 'reader' ? 'read' : 'write';
  const names = formatsWith(role).map((known) => known.name);
  throw new UsageError(
    'UNKNOWN_FORMAT',
    `pointframe cannot ${verb} the format ${name}. It can ${verb} ${names.join(', ')}.`,
    { format: name },
  );
}

export function unknownExtension(path: string, role: Role): UsageError {
  const extensions = formatsWith(role).map((format) => format.extensions[0] ?? format.name);
  return new UsageError(
    'UNKNOWN_FORMAT',
    `${path}: the extension does not tell the format. Use one of ${extensions.join(', ')}, or name the format with ${role === 'writer' ? '{ format } in a script' : '--format or { format }'}.`,
    { path },
  );
}

export const readerNamed = (name: string): Promise<FormatReader> => formatNamed(name, 'reader').reader!();

export const writerNamed = (name: string): Promise<FormatWriter> => formatNamed(name, 'writer').writer!();

/** The writer that `options.format` or else the extension asks for. Tasks get it with `writerNamed(format)`. */
export async function writerFor(
  path: string,
  options: WriteOptions,
): Promise<{ format: string; writer: FormatWriter }> {
  const name = options.format ?? formatOfPath(path)?.name;
  if (name === undefined) throw unknownExtension(path, 'writer');
  const format = formatNamed(name, 'writer').name;
  return { format, writer: await writerNamed(format) };
}
