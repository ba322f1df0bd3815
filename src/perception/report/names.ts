/** A report is sent to others, so it keeps little of a path: an address's query may hold a signature. */
import { basename } from 'node:path';

export const withoutQuery = (path: string): string => path.replace(/^(https?:[^?#]*).*/is, '$1');
export const shownName = (path: string): string => basename(withoutQuery(path));
