/** The XML section of an E57 file. The parser expands no entities but the standard ones. */
import { parseXml, XmlElement } from '@rgrove/parse-xml';
import { messageOf } from '../../errors.js';
import type { InputFile } from '../../storage/index.js';
import { damaged } from '../damaged.js';

export type { XmlElement };

export function rootOf(file: InputFile, xml: string): XmlElement | null {
  try {
    // The section's length may count padding after the last tag.
    return parseXml(xml.slice(0, xml.lastIndexOf('>') + 1)).root;
  } catch (error) {
    throw damaged(file, `the XML that describes the scans is damaged: ${messageOf(error).split('\n')[0]}.`);
  }
}

export const childrenOf = (element: XmlElement | undefined): XmlElement[] =>
  element?.children.filter((child) => child instanceof XmlElement) ?? [];

export const childOf = (element: XmlElement | undefined, name: string): XmlElement | undefined =>
  childrenOf(element).find((child) => child.name === name);
