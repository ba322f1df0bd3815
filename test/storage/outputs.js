import { createFile, createFolder } from '#dist/storage/index.js';

async function fill(output, contents, head) {
  try {
    await output.write(Buffer.from(contents));
    await output.publish(head && Buffer.from(head));
  } finally {
    await output.discard();
  }
}

export const putFile = async (path, contents, options, head) =>
  fill(await createFile(path, options), contents, head);

/** `files` holds contents by name. */
export async function putFolder(path, files, options) {
  const folder = await createFolder(path, options);
  try {
    for (const [name, contents] of Object.entries(files)) await fill(await folder.create(name), contents);
    await folder.publish();
  } finally {
    await folder.discard();
  }
}
