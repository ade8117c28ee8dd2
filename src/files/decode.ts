import { Invalid } from '../errors.ts';

// Text as editors, spreadsheets and Windows save it.

import { isUtf8 } from 'node:buffer';
import { createRequire } from 'node:module';

export interface Decoded {
  /** With no byte-order mark, and with \n at the end of each line. */
  text: string;
  /** Set if the encoding is a guess. */
  warning?: string;
}

const NOT_TEXT: [start: string, what: string][] = [
  ['PK\x03\x04', 'a workbook or a zip archive'],
  ['\xd0\xcf\x11\xe0', 'an Excel workbook'],
  ['\x1f\x8b', 'compressed'],
  ['\xff\xfe\x00\x00', 'UTF-32'],
  ['\x00\x00\xfe\xff', 'UTF-32'],
];

/** What other code pages, and UTF-8 among them, look like when they are read as Windows-1252. */
const UNLIKE_WESTERN_TEXT =
  /\uFFFD|[^\0-\x7f]{3}|[Â-ß][^\0-\x7fÀ-ÿ]|[a-z][À-ÖØ-ÞŒŠŽŸ]|[a-z][ƒ†‡ˆ‰‚„¢-¬¯-³µ¶¸-¾][a-z]/;

export function decodeText(bytes: Buffer): Decoded {
  const start = bytes.toString('latin1', 0, 4);
  const [, what] = NOT_TEXT.find(([mark]) => start.startsWith(mark)) ?? [];
  if (what) throw new Invalid(`it is ${what}; save it as text in UTF-8, such as "CSV UTF-8"`);

  const encoding = encodingOf(bytes);
  const isGuess = encoding === 'UTF-8' && !isUtf8(bytes) && !start.startsWith('\xef\xbb\xbf');
  const decoded = isGuess ? asWindows1252(bytes) : new TextDecoder(encoding).decode(bytes);
  const text = decoded.replace(/\r+\n?/g, (ends) =>
    ends.endsWith('\n') ? '\n' : '\n'.repeat(ends.length),
  );

  const isValid = encoding === 'UTF-8' && isUtf8(bytes);
  const fault = (isGuess ? UNLIKE_WESTERN_TEXT : isValid ? /\0/ : /[\0\uFFFD]/).exec(text);
  if (fault) {
    const line = text.slice(0, fault.index).split('\n').length;
    throw new Invalid(
      `line ${line} is not ${encoding}${isGuess ? ' or Windows-1252' : ''} text; save the file as UTF-8`,
    );
  }

  return {
    // Ctrl-Z ends a file that DOS tools have written.
    text: (text.endsWith('\x1a') ? text.slice(0, -1) : text).replace(/^\uFEFF+/, ''),
    warning: isGuess
      ? 'it is not UTF-8, and was read as Windows-1252; check the accented letters'
      : undefined,
  };
}

// Text of these kinds starts with an ASCII character, so a zero byte gives away UTF-16 with no mark.
function encodingOf([first, second]: Buffer): string {
  if ((first === 0xff && second === 0xfe) || second === 0) return 'UTF-16LE';
  return (first === 0xfe && second === 0xff) || first === 0 ? 'UTF-16BE' : 'UTF-8';
}

// Node 20's own decoder gets € wrong.
function asWindows1252(bytes: Buffer): string {
  const iconv: typeof import('iconv-lite') = createRequire(import.meta.url)('iconv-lite');
  return iconv.decode(bytes, 'windows-1252');
}
