/** Batches on disk, for operators that have outgrown their memory. */
import {
  type Batch,
  BatchBuilder,
  batchBytes,
  bucketRows,
  type DataType,
  decodeBatch,
  encodeBatch,
  flatten,
  gatherBatch,
  hashIntoParts,
  sliceBatch,
  Workspace,
} from '../../columnar/index.js';
import type { SpillFile, TaskContext } from '../../rdd/index.js';

const FAN_OUT = 16;

/** Smaller batches are gathered up before they are written. */
const PACKET_BYTES = 1 << 16;

/** Rows that are written once and may then be read many times, in the same order. */
export class SpilledRows {
  rows = 0;
  private readonly packets: number[] = [];
  private pending: BatchBuilder;

  constructor(
    private readonly types: readonly DataType[],
    private readonly file: SpillFile,
    private readonly task: TaskContext,
  ) {
    this.pending = new BatchBuilder(types);
  }

  write(batch: Batch): void {
    this.rows += batch.length;
    if (this.pending.length === 0 && batchBytes(batch) >= PACKET_BYTES) return this.append(batch);
    this.pending.append(batch);
    if (batchBytes(this.pending.build()) >= PACKET_BYTES) this.flush();
  }

  *read(): Generator<Batch> {
    this.flush();
    this.pending = new BatchBuilder(this.types);
    let buffer: Uint8Array | undefined;
    for (const index of this.packets) {
      this.task.checkCancelled();
      const packet = this.file.read(index, buffer);
      if (!buffer || packet.length > buffer.length) buffer = packet;
      yield decodeBatch(this.types, packet);
    }
  }

  private flush(): void {
    if (this.pending.length > 0) this.append(this.pending.build());
    this.pending.clear();
  }

  private append(batch: Batch): void {
    this.packets.push(this.file.append(encodeBatch(batch)));
  }
}

/** Rows dealt into `FAN_OUT` parts by their first `keys` columns. Within a part they keep their order. */
export class SpilledPartitions {
  readonly parts: readonly SpilledRows[];
  private readonly workspace = new Workspace();

  /** Each `depth` has a hash of its own, unlike the exchange's, so that a part can be dealt again. */
  constructor(
    types: readonly DataType[],
    private readonly keys: number,
    private readonly depth: number,
    file: SpillFile,
    task: TaskContext,
  ) {
    this.parts = Array.from({ length: FAN_OUT }, () => new SpilledRows(types, file, task));
  }

  write(batch: Batch): void {
    const { workspace } = this;
    const { length } = batch;
    workspace.reset();
    const columns = batch.columns.map((column) => flatten(column, workspace));
    const parts = workspace.take(Int32Array, length);
    hashIntoParts(columns.slice(0, this.keys), FAN_OUT, parts, this.depth + 1);
    const { offsets, rows } = bucketRows(parts, FAN_OUT, workspace);
    const sorted = gatherBatch({ length, columns }, rows, workspace);
    this.parts.forEach((part, i) => {
      if (offsets[i] < offsets[i + 1]) part.write(sliceBatch(sorted, offsets[i], offsets[i + 1]));
    });
  }
}
