// Verifies LevelDB's table files. Each block has a checksum, but the package classic-level never
// asks LevelDB to check it.

import { uncompress } from 'snappyjs';
import { ByteReader } from './byte-reader.ts';
import { hasChecksum } from './checksum.ts';

const FOOTER_BYTES = 48;
const MAGIC = Buffer.from('57fb808b247547db', 'hex');
const SNAPPY = 1;

/** Where a block lies in the file. */
interface BlockHandle {
  offset: number;
  size: number;
}

/** Whether every block of a table has the right checksum. */
export function isIntactTable(bytes: Buffer): boolean {
  if (bytes.length < FOOTER_BYTES || !bytes.subarray(-MAGIC.length).equals(MAGIC)) return false;

  try {
    // The footer points to two index blocks. One lists the filter block, and the other lists the
    // data blocks.
    const footer = new ByteReader(bytes.subarray(-FOOTER_BYTES));

    for (const list of [readHandle(footer), readHandle(footer)]) {
      if (!isIntactBlock(bytes, list)) return false;
      for (const block of handlesListedBy(bytes, list))
        if (!isIntactBlock(bytes, block)) return false;
    }
    return true;
  } catch (error) {
    if (error instanceof RangeError) return false;
    throw error;
  }
}

function readHandle(reader: ByteReader): BlockHandle {
  return { offset: reader.number(), size: reader.number() };
}

/** A block is followed by a byte that names its compression, and by the checksum of both. */
function isIntactBlock(bytes: Buffer, { offset, size }: BlockHandle): boolean {
  const end = offset + size + 1;
  const stored = bytes.readUInt32LE(end);

  // A plain view is cheaper to make than a Buffer, and a table has hundreds of blocks.
  return hasChecksum(new Uint8Array(bytes.buffer, bytes.byteOffset + offset, size + 1), stored);
}

function* handlesListedBy(bytes: Buffer, { offset, size }: BlockHandle): Iterable<BlockHandle> {
  const stored = bytes.subarray(offset, offset + size);
  const block = bytes[offset + size] === SNAPPY ? uncompress(stored) : stored;

  // The entries are followed by a list of four-byte restart points, and by their count.
  const restarts = block.readUInt32LE(block.length - 4);
  const entries = new ByteReader(block.subarray(0, block.length - 4 * (restarts + 1)));

  while (!entries.isAtEnd) {
    // An entry holds three lengths, the part of its key that differs from the last, and a handle.
    entries.number();
    const keyBytes = entries.number();
    entries.number();

    entries.skip(keyBytes);
    yield readHandle(entries);
  }
}
