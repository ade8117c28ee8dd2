// Unpacks a workbook within a limit on its size, and names the kinds that cannot be read.

import { unzipSync } from 'fflate';
import { Invalid } from '../../../../base/errors.ts';
import { isCompoundFile } from './detect.ts';

const MOST_MEBIBYTES = 32;
const MOST_PARTS = 1000;
const WAY_OUT = 'save it as .xlsx or as "CSV UTF-8"';

export const DAMAGED = `it is a workbook or a zip archive that cannot be read; ${WAY_OUT}`;

/** The XML parts of an .xlsx file, by their paths. */
export function unpack(bytes: Buffer): Map<string, string> {
  if (isCompoundFile(bytes)) {
    throw new Invalid(
      bytes.includes(Buffer.from('EncryptedPackage', 'utf16le'))
        ? 'it is an encrypted workbook; save a copy without a password'
        : `it is in Excel's old .xls format, or is another Office file; ${WAY_OUT}`,
    );
  }

  const paths: string[] = [];
  const parts = unzipXml(bytes, paths);

  if (paths.includes('content.xml'))
    throw new Invalid(`it is an OpenDocument file, such as .ods; ${WAY_OUT}`);
  if (paths.includes('xl/workbook.bin'))
    throw new Invalid(`it is a binary workbook (.xlsb); ${WAY_OUT}`);
  if (!paths.includes('xl/workbook.xml'))
    throw new Invalid(`it is a zip archive, but not an Excel workbook; ${WAY_OUT}`);

  const decoder = new TextDecoder();
  return new Map(Object.entries(parts).map(([path, part]) => [path, decoder.decode(part)]));
}

/** Unzips the XML parts, and adds the path of every part to `paths`. */
function unzipXml(bytes: Buffer, paths: string[]): Record<string, Uint8Array> {
  let packed = 0;
  let unpacked = 0;

  try {
    // The library sets aside the size that a part declares, and never grows that buffer.
    return unzipSync(bytes, {
      filter({ name, size, originalSize }) {
        if (paths.push(name) > MOST_PARTS)
          throw new Invalid(`the workbook has more than the limit of ${MOST_PARTS} parts`);

        // Parts that are together larger than the file overlap, which would multiply the work.
        packed += size;
        if (packed > bytes.length) throw new Invalid(DAMAGED);
        if (!/\.(xml|rels)$/.test(name)) return false;

        unpacked += Math.max(size, originalSize);
        if (unpacked > MOST_MEBIBYTES * 2 ** 20)
          throw new Invalid(`the workbook unpacks to more than the limit of ${MOST_MEBIBYTES} MiB`);
        return true;
      },
    });
  } catch (error) {
    throw error instanceof Invalid ? error : new Invalid(DAMAGED);
  }
}
