/** The part of XML that E57 uses: elements, attributes and text. It expands no entities but the standard ones. */

export interface XmlElement {
  readonly name: string;
  readonly attributes: ReadonlyMap<string, string>;
  readonly children: XmlElement[];
  text: string;
}

const TOKEN =
  /<!\[CDATA\[(.*?)\]\]>|<!--.*?-->|<\?.*?\?>|<\/([^\s>]+)\s*>|<([^\s<>/!?]+)((?:\s+[^\s=<>]+\s*=\s*(?:"[^"]*"|'[^']*'))*)\s*(\/?)>|([^<]+)/sy;
const ATTRIBUTE = /([^\s=]+)\s*=\s*(?:"([^"]*)"|'([^']*)')/g;
const ENTITIES: Record<string, string> = { lt: '<', gt: '>', amp: '&', quot: '"', apos: "'" };
const DEEPEST = 100;

const unescaped = (text: string): string =>
  text.replace(
    /&(?:(lt|gt|amp|quot|apos)|#(x[\da-fA-F]{1,5}|\d{1,6}));/g,
    (_, name?: string, code?: string) => (name ? ENTITIES[name] : String.fromCodePoint(Number(`0${code}`))),
  );

/** The root element, or undefined if the text is not well formed. */
export function parseXml(xml: string): XmlElement | undefined {
  const open: XmlElement[] = [{ name: '', attributes: new Map(), children: [], text: '' }];
  for (TOKEN.lastIndex = 0; open.length <= DEEPEST;) {
    const token = TOKEN.exec(xml);
    if (!token) break;
    const [, literal, closed, name, attributes, empty, text] = token;
    const parent = open.at(-1)!;
    if (name) {
      const pairs = [...attributes.matchAll(ATTRIBUTE)].map(
        (match) => [match[1], unescaped(match[2] ?? match[3])] as const,
      );
      const element = { name, attributes: new Map(pairs), children: [], text: '' };
      parent.children.push(element);
      if (!empty) open.push(element);
    } else if (closed) {
      if (closed !== open.pop()!.name) break;
      if (open.length === 1) return parent;
    } else {
      parent.text += literal ?? unescaped(text ?? '');
    }
  }
  return undefined;
}

export const childOf = (element: XmlElement | undefined, name: string): XmlElement | undefined =>
  element?.children.find((child) => child.name === name);
