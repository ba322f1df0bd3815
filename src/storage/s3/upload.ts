import { StorageError } from '../../errors.js';
import { type Bucket, textOf } from './bucket.js';

const PART_BYTES = 8 << 20;
/** S3 takes 10,000 parts, so they double in size after every so many. */
const PARTS_OF_ONE_SIZE = 900;
const PARTS_IN_FLIGHT = 4;

/** An object on its way up, invisible until `complete`. The first part goes last, so that a header can be set. */
export class Upload {
  size = 0;
  private first: Uint8Array | undefined;
  private pieces: Uint8Array[] = [];
  private pendingBytes = 0;
  private id: Promise<string> | undefined;
  /** The ETags of the parts, in order. The first part's place is kept for it. */
  private readonly tags: Promise<string>[] = [];
  private ended = false;

  constructor(
    private readonly bucket: Bucket,
    readonly key: string,
  ) {}

  async write(bytes: Uint8Array): Promise<void> {
    this.size += bytes.length;
    for (let at = 0; at < bytes.length;) {
      const partBytes = PART_BYTES * 2 ** Math.floor(this.tags.length / PARTS_OF_ONE_SIZE);
      const piece = new Uint8Array(bytes.subarray(at, at + partBytes - this.pendingBytes));
      this.pieces.push(piece);
      at += piece.length;
      if ((this.pendingBytes += piece.length) < partBytes) break;
      this.cutPart();
      await this.tags.at(-PARTS_IN_FLIGHT);
    }
  }

  private cutPart(): void {
    const part = Buffer.concat(this.pieces);
    this.pieces = [];
    this.pendingBytes = 0;
    const tag = this.first ? this.sendPart(this.tags.length + 1, part) : Promise.resolve('');
    // A failure is reported by whoever awaits the part, which may be later.
    tag.catch(() => {});
    this.tags.push(tag);
    this.first ??= part;
  }

  private async begin(): Promise<string> {
    const id = textOf(
      await this.bucket.text({ method: 'POST', key: this.key, query: { uploads: '' } }),
      'UploadId',
    );
    if (id) return id;
    throw new StorageError('WRITE_FAILED', `${this.bucket.pathOf(this.key)}: the server began no upload.`);
  }

  private async sendPart(number: number, body: Uint8Array): Promise<string> {
    const query = { partNumber: `${number}`, uploadId: await (this.id ??= this.begin()) };
    return this.bucket.call(
      { method: 'PUT', key: this.key, query, body },
      async ({ headers }) => headers.get('etag') ?? '',
    );
  }

  /** Sends what is left. With `soon`, an object of one part waits in memory, and `complete` sends it in one call. */
  async close(head: Uint8Array | undefined, soon: boolean): Promise<void> {
    if (this.pendingBytes > 0 || !this.first) this.cutPart();
    if (head) this.first!.set(head);
    if (soon && this.tags.length === 1) return;
    this.tags[0] = this.sendPart(1, this.first!);
    this.first = undefined;
    await Promise.all(this.tags);
  }

  async complete(): Promise<void> {
    const { bucket, key } = this;
    if (this.id) {
      const tags = await Promise.all(this.tags);
      const parts = tags.map((tag, i) => `<Part><PartNumber>${i + 1}</PartNumber><ETag>${tag}</ETag></Part>`);
      const body = Buffer.from(`<CompleteMultipartUpload>${parts.join('')}</CompleteMultipartUpload>`);
      await bucket.text({
        method: 'POST',
        key,
        query: { uploadId: await this.id },
        body,
        bytes: this.size / 1000,
      });
    } else {
      await bucket.text({ method: 'PUT', key, body: this.first });
    }
    this.ended = true;
  }

  /** Never fails: it follows another failure, which is the one to report. */
  async abort(): Promise<void> {
    if (this.ended || !this.id) return;
    this.ended = true;
    await Promise.allSettled(this.tags);
    const abort = (uploadId: string): Promise<string> =>
      this.bucket.text({ method: 'DELETE', key: this.key, query: { uploadId } });
    await this.id.then(abort).catch(() => {});
  }
}
