import { randomBytes } from 'node:crypto';
import { open, rename, rm, writeFile } from 'node:fs/promises';
import { dirname } from 'node:path';

/** Leaves the file whole and synced, for its owner alone, or else as it was. */
export async function writeWhole(
  file: string,
  content: Iterable<string | Buffer> | AsyncIterable<Buffer>,
): Promise<void> {
  const draft = `${file}.${randomBytes(4).toString('hex')}.partial`;
  const handle = await open(draft, 'wx', 0o600);

  try {
    await writeFile(handle, content);
    await handle.sync();
    await rename(draft, file);
  } finally {
    await handle.close();
    await rm(draft, { force: true });
  }

  const folder = await open(dirname(file));
  await folder.sync().finally(() => folder.close());
}
