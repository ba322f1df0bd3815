/** The syntax of well-known text, which is the same in versions 1 and 2. */

export interface WktNode {
  /** In upper case. */
  readonly keyword: string;
  /** Quoted texts, numbers and bare words, in order. */
  readonly values: readonly string[];
  readonly children: readonly WktNode[];
  /** The node as it was written. */
  readonly text: string;
}

const DEEPEST = 32;

/** Undefined unless `text` begins with one well-formed node. */
export function parseWkt(text: string): WktNode | undefined {
  const tokens = /[\s,]*(?:"([^"]*(?:""[^"]*)*)"|(\w+)\s*[[(]|([\])])|([^\s,"[\]()]+))/y;
  const open: { keyword: string; values: string[]; children: WktNode[]; start: number }[] = [];
  for (let token; open.length < DEEPEST && (token = tokens.exec(text));) {
    const [whole, quoted, keyword, closing, bare] = token as (string | undefined)[];
    if (keyword) {
      const start = token.index + whole!.indexOf(keyword);
      open.push({ keyword: keyword.toUpperCase(), values: [], children: [], start });
    } else if (open.length === 0) {
      return undefined;
    } else if (closing) {
      const { start, ...parts } = open.pop()!;
      const node = { ...parts, text: text.slice(start, tokens.lastIndex) };
      if (open.length === 0) return node;
      open.at(-1)!.children.push(node);
    } else {
      open.at(-1)!.values.push(quoted?.replaceAll('""', '"') ?? bare!);
    }
  }
  return undefined;
}

export function childOf(node: WktNode | undefined, ...keywords: string[]): WktNode | undefined {
  return node?.children.find((child) => keywords.includes(child.keyword));
}

export function childrenOf(node: WktNode | undefined, keyword: string): WktNode[] {
  return node?.children.filter((child) => child.keyword === keyword) ?? [];
}

export const quoted = (text: string): string => `"${text.replaceAll('"', '""')}"`;

/** A name without the punctuation and letter case in which dialects differ. CH1903+ is not CH1903. */
export const plainName = (name: string): string => name.toLowerCase().replace(/[^a-z0-9+]/g, '');
