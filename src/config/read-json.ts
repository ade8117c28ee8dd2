import { type ParseErrorCode, parse, printParseErrorCode, visit } from 'jsonc-parser';
import { Invalid } from '../errors.ts';
import { readTextFile } from '../files/read-text.ts';
import { type Json, quote } from '../json.ts';
import { limits } from '../limits.ts';
import { Setting } from './setting.ts';

/** Room for a schema or a list around a value of the greatest depth. */
const DEEPEST = 4 * limits.jsonDepth;

/** Reads JSON as editors save it: in their encodings, and with comments. */
export function readJsonFile(file: string, warnings?: string[]): Json {
  const text = readTextFile(file, warnings);
  return new Setting(text, file, '.').parse(() => parseLenientJson(text));
}

export function parseLenientJson(text: string): Json {
  checkSyntax(text);
  return parse(text, [], { allowTrailingComma: true });
}

// Errors give a position and never the text, which may be a secret.
function checkSyntax(text: string): void {
  const fail = (line: number, column: number, problem: string): never => {
    throw new Invalid(`line ${line + 1}, column ${column + 1}: ${problem}`);
  };
  const keysSeen: Set<string>[] = [];

  function open(_offset: number, _length: number, line: number, column: number): void {
    if (keysSeen.push(new Set()) > DEEPEST)
      fail(line, column, `nested deeper than ${DEEPEST} levels`);
  }

  const visitor = {
    onObjectBegin: open,
    onArrayBegin: open,
    onObjectEnd: () => void keysSeen.pop(),
    onArrayEnd: () => void keysSeen.pop(),

    onObjectProperty(key: string, _offset: number, _length: number, line: number, column: number) {
      if (key === '__proto__') fail(line, column, '"__proto__" cannot be used as a name');
      if (keysSeen.at(-1)?.has(key)) fail(line, column, `${quote(key)} is given twice`);
      keysSeen.at(-1)?.add(key);
    },

    onError(code: ParseErrorCode, _offset: number, _length: number, line: number, column: number) {
      const words = printParseErrorCode(code)
        .replace(/(?<=.)[A-Z]/g, ' $&')
        .toLowerCase();
      fail(line, column, `not valid JSON (${words})`);
    },
  };
  visit(text, visitor, { allowTrailingComma: true });
}
