/** The codec's lowest level. Numbers are little-endian, and a length is a varint of seven bits a byte. */

const SHORT_TEXT = 24;

export class ByteWriter {
  private bytes: Buffer = Buffer.allocUnsafe(1024);
  private view = new DataView(this.bytes.buffer, this.bytes.byteOffset);
  private end = 0;

  byte(value: number): void {
    this.need(1);
    this.bytes[this.end++] = value;
  }

  length(value: number): void {
    for (; value > 127; value = Math.floor(value / 128)) this.byte((value & 127) | 128);
    this.byte(value);
  }

  int32(value: number): void {
    this.need(4);
    this.view.setInt32(this.end, value, true);
    this.end += 4;
  }

  /** Every NaN is written alike, since reruns must give the same bytes. */
  float64(value: number): void {
    this.need(8);
    if (value === value) this.view.setFloat64(this.end, value, true);
    else this.view.setBigUint64(this.end, 0x7ff8n << 48n, true);
    this.end += 8;
  }

  blob(bytes: Uint8Array): void {
    this.length(bytes.length);
    this.need(bytes.length);
    this.bytes.set(bytes, this.end);
    this.end += bytes.length;
  }

  /** Twice the number of bytes, then UTF-8. Text with half a surrogate pair has 1 added, and is UTF-16. */
  text(text: string): void {
    if (text.length <= SHORT_TEXT && this.shortAscii(text)) return;
    const wide = !(text as string & { isWellFormed(): boolean }).isWellFormed();
    const encoding = wide ? 'utf16le' : 'utf8';
    const size = Buffer.byteLength(text, encoding);
    this.length(2 * size + Number(wide));
    this.need(size);
    this.end += this.bytes.write(text, this.end, size, encoding);
  }

  /** The bytes so far, in memory of their own. */
  finish(): Uint8Array {
    return new Uint8Array(this.bytes.subarray(0, this.end));
  }

  private shortAscii(text: string): boolean {
    this.need(SHORT_TEXT + 1);
    const { bytes, end } = this;
    for (let i = 0; i < text.length; i++) {
      const code = text.charCodeAt(i);
      if (code > 127) return false;
      bytes[end + 1 + i] = code;
    }
    bytes[end] = 2 * text.length;
    this.end += 1 + text.length;
    return true;
  }

  private need(more: number): void {
    if (this.end + more <= this.bytes.length) return;
    const larger = Buffer.allocUnsafeSlow(
      Math.max(this.end + more + 1024, Math.min(4 * this.end, this.end + (64 << 20))),
    );
    this.bytes.copy(larger, 0, 0, this.end);
    this.bytes = larger;
    this.view = new DataView(larger.buffer);
  }
}

export class ByteReader {
  private readonly bytes: Buffer;
  private readonly view: DataView;
  private at = 0;

  constructor({ buffer, byteOffset, byteLength }: Uint8Array) {
    this.bytes = Buffer.from(buffer, byteOffset, byteLength);
    this.view = new DataView(buffer, byteOffset, byteLength);
  }

  byte(): number {
    return this.view.getUint8(this.at++);
  }

  length(): number {
    let byte = this.byte();
    let value = byte & 127;
    for (let scale = 128; byte > 127; scale *= 128) value += ((byte = this.byte()) & 127) * scale;
    return value;
  }

  int32(): number {
    return this.view.getInt32((this.at += 4) - 4, true);
  }

  float64(): number {
    return this.view.getFloat64((this.at += 8) - 8, true);
  }

  /** A copy. */
  blob(): ArrayBuffer {
    const size = this.length();
    return new Uint8Array(this.bytes.subarray(this.at, (this.at += size))).buffer;
  }

  text(): string {
    const header = this.length();
    return this.bytes.toString(header % 2 ? 'utf16le' : 'utf8', this.at, (this.at += Math.floor(header / 2)));
  }
}
