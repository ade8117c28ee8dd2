import { open } from 'node:fs/promises';
import { pipeline as connect } from 'node:stream';
import { createGunzip, createGzip } from 'node:zlib';
import { errorCode, errorMessage, SetupError } from '../errors.ts';
import { writeWhole } from '../files/write-whole.ts';

// A failure reaches whoever reads the last stream.
function ignore(): void {}

export function writeBackupFile(file: string, chunks: AsyncIterable<Buffer>): Promise<void> {
  // The stream starts on first read, so that a file that cannot be made leaves nothing running.
  async function* compressed(): AsyncIterable<Buffer> {
    yield* connect(chunks, createGzip(), ignore);
  }

  return writeWhole(file, compressed());
}

/** It may have been unpacked since it was written. */
export async function* readBackupFile(file: string): AsyncIterable<Buffer> {
  try {
    const handle = await open(file);
    const { buffer } = await handle.read(Buffer.alloc(2), 0, 2, 0);
    const bytes = handle.createReadStream({ start: 0 });

    yield* buffer.toString('hex') === '1f8b' ? connect(bytes, createGunzip(), ignore) : bytes;
  } catch (error) {
    if (errorCode(error) === 'ENOENT') throw new SetupError(`${file}: there is no such file`);

    const isDamaged = String(errorCode(error)).startsWith('Z_');
    throw new SetupError(
      `${file} ${isDamaged ? 'is damaged or cut short' : 'cannot be read'}: ${errorMessage(error)}`,
    );
  }
}
