// Writes small E57 files, for what the public samples lack: odd bit widths, invalid points and large scans.
import { pageChecksum } from '#dist/formats/e57/pages.js';

const physical = (logical) => logical + 4 * Math.floor(logical / 1020);

/** Recomputes the checksums of whole pages, in place. */
export function sealPages(bytes) {
  const view = new DataView(bytes.buffer, bytes.byteOffset, bytes.length);
  for (let at = 0; at + 1024 <= bytes.length; at += 1024) view.setInt32(at + 1020, pageChecksum(view, at));
  return bytes;
}

/** A field of doubles, or with `minimum` and `maximum` (bigints) of packed integers. */
function streamOf({ values, minimum, maximum }) {
  if (minimum === undefined) return Buffer.from(Float64Array.from(values).buffer);
  const bits = maximum === minimum ? 0 : (maximum - minimum).toString(2).length;
  const bytes = Buffer.alloc(Math.ceil((bits * values.length) / 8));
  values.forEach((value, i) => {
    let rest = (BigInt(value) - minimum) << BigInt((i * bits) % 8);
    for (let at = (i * bits) >> 3; rest > 0n; rest >>= 8n) bytes[at++] |= Number(rest & 255n);
  });
  return bytes;
}

function sectionOf(fields, offset) {
  const streams = fields.map(streamOf);
  const count = Math.ceil(streams.reduce((sum, stream) => sum + stream.length, 0) / 50_000) + 2;
  const packets = Array.from({ length: count }, (_, i) => {
    const pieces = streams.map((stream) =>
      stream.subarray(...[i, i + 1].map((at) => Math.floor((at * stream.length) / count))),
    );
    const header = Buffer.from(
      Uint16Array.of(1, 0, pieces.length, ...pieces.map((piece) => piece.length)).buffer,
    );
    const length = 4 * Math.ceil(pieces.reduce((sum, piece) => sum + piece.length, header.length) / 4);
    header.writeUInt16LE(length - 1, 2);
    const filler = Buffer.of(2, 0, 3, 0);
    return Buffer.concat([Buffer.concat([header, ...pieces], length), filler]);
  });
  const body = Buffer.concat(packets);
  return Buffer.concat([
    Buffer.from(BigUint64Array.from([1, 32 + body.length, physical(offset + 32), 0], BigInt).buffer),
    body,
  ]);
}

function fieldXml({ name, minimum, maximum, scale }) {
  if (minimum === undefined) return `<${name} type="Float"/>`;
  return `<${name} type="${scale ? `ScaledInteger" scale="${scale}` : 'Integer'}" minimum="${minimum}" maximum="${maximum}"/>`;
}

/** Each scan is `{ fields: [{ name, values, minimum, maximum, scale }], xml, records }`. */
export function e57File(scans, rootXml = '') {
  const sections = [];
  let offset = 48;
  const children = scans.map(({ fields, xml = '', records = fields[0].values.length }) => {
    const points = `<points type="CompressedVector" fileOffset="${physical(offset)}" recordCount="${records}">`;
    sections.push(sectionOf(fields, offset));
    offset += sections.at(-1).length;
    return `<vectorChild>${xml}${points}<prototype>${fields.map(fieldXml).join('')}</prototype></points></vectorChild>`;
  });
  const xml = Buffer.from(
    `<?xml version="1.0"?><e57Root>${rootXml}<data3D>${children.join('')}</data3D></e57Root>`,
  );
  const pages = Math.ceil((offset + xml.length) / 1020);
  const header = BigUint64Array.from([1, 1024 * pages, physical(offset), xml.length, 1024], BigInt);
  const logical = Buffer.concat([Buffer.from('ASTM-E57'), Buffer.from(header.buffer), ...sections, xml]);
  const bytes = Buffer.alloc(1024 * pages);
  for (let page = 0; page < pages; page++) logical.copy(bytes, 1024 * page, 1020 * page, 1020 * (page + 1));
  return sealPages(bytes);
}
