/** A task's input. It is all received before the task begins, since Spark gives no order and a task reads in its own. */
import {
  type BlockLocation,
  type BlockRead,
  type Piece,
  ScratchFile,
  type TaskInputs,
  type TaskNotes,
} from '../../rdd/single-task.js';
import { deserialize } from '../net/values.js';
import { bodyOf, OWN_INPUTS, type Tag, tagOf, UPDATES } from './records.js';

/** What a record costs to hold, beyond its bytes. */
const RECORD_OVERHEAD = 256;

export class ReceivedRecords {
  inputs!: TaskInputs;
  /** The cached partitions among them. */
  readonly cached: BlockLocation[] = [];
  /** What computing those added to accumulators. It is kept with them, since that task may have failed later. */
  readonly accumulated: NonNullable<TaskNotes['accumulated']> = [];
  private readonly sets = new Map<number, (Tag & Pick<Piece, 'data'>)[]>();
  private readonly file: ScratchFile;

  /** Past `roomBytes`, records go to the file at `path`. */
  constructor(
    path: string,
    private roomBytes: number,
  ) {
    this.file = new ScratchFile(path);
  }

  add(record: Uint8Array): void {
    const tag = tagOf(record);
    const body = bodyOf(record);
    if (tag.set === OWN_INPUTS) {
      this.inputs = deserialize(body) as TaskInputs;
    } else if (tag.sequence === UPDATES) {
      this.cached.push({ set: tag.set, index: tag.partition, attempt: 0, executor: 0 });
      for (const updates of deserialize(body) as typeof this.accumulated) this.accumulated.push(updates);
    } else {
      if (!this.sets.has(tag.set)) this.sets.set(tag.set, []);
      this.sets.get(tag.set)!.push({ ...tag, data: this.keep(body) });
    }
  }

  /** In the order of threads and of our cluster: map, reducer, sequence. */
  pieces(read: BlockRead): Piece[] {
    const set = 'cached' in read ? read.cached.set : read.shuffle;
    const { from, to, maps } =
      'cached' in read ? { from: 0, to: 1, maps: [read.cached.index, read.cached.index + 1] } : read.range;
    return (this.sets.get(set) ?? [])
      .filter(({ reducer }) => reducer >= from && reducer < to)
      .filter(({ partition }) => !maps || (partition >= maps[0] && partition < maps[1]))
      .sort((a, b) => a.partition - b.partition || a.reducer - b.reducer || a.sequence - b.sequence)
      .map(({ partition, data }) => ({ block: { set, index: partition, attempt: 0 }, data }));
  }

  dispose(): void {
    this.file.remove();
  }

  private keep(body: Uint8Array): Piece['data'] {
    this.roomBytes -= body.length + RECORD_OVERHEAD;
    if (this.roomBytes >= 0) return body;
    const { path, size: offset } = this.file;
    this.file.append(body);
    return { path, offset, length: body.length };
  }
}
