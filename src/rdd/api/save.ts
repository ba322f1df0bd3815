/** Saving an RDD as a folder. Tasks encode, and the driver writes, so workers need not share its disk. */
import { createFolder, type OutputFile, type OutputOptions } from '../../storage/index.js';
import type { Dataset, Engine, JobOptions, Packet, Step } from '../contract.js';
import { framed, objectFileHeader } from '../steps/object-file.js';
import type { Chunk } from '../steps/user-code.js';
import { step } from './recipe.js';

interface Layout {
  readonly encode: Step;
  readonly extension: string;
  readonly head?: Uint8Array;
  readonly wrap?: (packet: Packet) => Uint8Array;
  readonly tail?: Uint8Array;
}

type Save = (
  engine: Engine,
  dataset: Dataset<Chunk>,
  path: string,
  output: OutputOptions,
  job: JobOptions,
) => Promise<void>;

function saving({ encode, extension, head, wrap, tail }: Layout): Save {
  return async (engine, dataset, path, output, job) => {
    const folder = await createFolder(path, output);
    const digits = Math.max(5, String(dataset.partitions - 1).length);
    let file: OutputFile | undefined;
    let opened = 0;
    async function close(): Promise<void> {
      if (tail) await file?.write(tail);
      await file?.publish();
    }
    /** Empty partitions get their files too. */
    async function advanceTo(partition: number): Promise<OutputFile> {
      while (opened <= partition) {
        await close();
        file = await folder.create(`part-${String(opened++).padStart(digits, '0')}${extension}`);
        if (head) await file.write(head);
      }
      return file!;
    }
    try {
      for await (const { partition, packet } of engine.run(
        engine.transform<Packet>([dataset], encode),
        job,
      )) {
        await (await advanceTo(partition)).write(wrap?.(packet) ?? packet);
      }
      await advanceTo(dataset.partitions - 1);
      await close();
      await folder.publish();
    } finally {
      await file?.discard();
      await folder.discard();
    }
  };
}

export const saveText = saving({ encode: step('results', 'lines'), extension: '.txt' });

export const saveObjects = saving({
  encode: step('narrow', 'pack'),
  extension: '.values',
  head: objectFileHeader(),
  wrap: framed,
  tail: framed(new Uint8Array(0)),
});
