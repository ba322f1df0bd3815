import type { InputFile } from '../../storage/index.js';

/** Serves the many small reads of headers and records from few large ones. What it returns stays valid. */
export class FileWindow {
  private start = 0;
  private bytes: Buffer = Buffer.alloc(0);

  constructor(readonly file: InputFile) {}

  async read(offset: number, length: number): Promise<Buffer> {
    if (offset < this.start || offset + length > this.start + this.bytes.length) {
      const ahead = Math.min(this.file.remote ? 1 << 16 : 1 << 12, this.file.size - offset);
      const { buffer, byteOffset, byteLength } = await this.file.read(offset, Math.max(length, ahead));
      this.bytes = Buffer.from(buffer, byteOffset, byteLength);
      this.start = offset;
    }
    return this.bytes.subarray(offset - this.start, offset - this.start + length);
  }

  /** As `read`, but stops at the end of the file. */
  readUpTo(offset: number, length: number): Promise<Buffer> {
    const start = Math.min(offset, this.file.size);
    return this.read(start, Math.min(length, this.file.size - start));
  }
}
