/** Globs over keys, with the marks that local paths have: `*`, `**`, `?`, `[a-z]` and `{a,b}`. */

/** What every match begins with. For a key with no marks, the key. */
export const fixedPrefix = (glob: string): string => glob.replace(/[*?[{].*/s, '');

function sourceOf(glob: string): string {
  return glob.replace(/\*\*\/|\*\*|\[!?[^\]]+\]|\{[^{}]*\}|./gs, (token, at: number) => {
    const notHidden = at === 0 || glob[at - 1] === '/' ? '(?!\\.)' : '';
    if (token === '**/') return '(?:[^./][^/]*/)*';
    if (token === '*' || token === '**') return `${notHidden}[^/]*`;
    if (token === '?') return '[^/]';
    if (token.length === 1) return token.replace(/[$()+.[\\\]^{|}]/, '\\$&');
    if (token.startsWith('{')) return `(?:${token.slice(1, -1).split(',').map(sourceOf).join('|')})`;
    return token.replace('[!', '[^').replaceAll('\\', '\\\\');
  });
}

/** Matches the keys that fit the glob or lie in a folder that does. Group 1 is the part below that folder. */
export const globPattern = (glob: string): RegExp =>
  new RegExp(`^${sourceOf(glob.replace(/\/$/, ''))}(?:/(.*))?$`, 's');
