// Reads a list of users, as a spreadsheet or a program saves it. The content tells the format.

import { Invalid } from '../../../base/errors.ts';
import { decodeText } from '../../../base/files/decode.ts';
import { parseYaml } from '../../../base/files/yaml.ts';
import { limits } from '../../../base/limits.ts';
import { mustLoad } from '../../../base/must-load.ts';
import { parseLenientJson } from '../../../config/read-json.ts';
import { usersInHtpasswd } from './formats/htpasswd.ts';
import { usersInDocument } from './formats/read-document.ts';
import { contentLines, syntaxOf } from './formats/syntax.ts';
import type { ReadOptions, UsersFile } from './users-file.ts';
import { isWorkbook } from './workbook/detect.ts';

/**
 * Reads a file of users. A bad row is listed in `faults` and an unclear column in `questions`. A
 * file that cannot be used at all throws `Invalid`.
 */
export async function readUsers(bytes: Buffer, options: ReadOptions = {}): Promise<UsersFile> {
  const file = await usersInBytes(bytes, options);

  const count = file.rows.length + file.faults.length;
  if (count === 0 && !file.questions?.length) throw new Invalid('it lists no users');
  if (count > limits.importedUsers)
    throw new Invalid(`it lists more than the limit of ${limits.importedUsers} users`);
  return file;
}

async function usersInBytes(bytes: Buffer, options: ReadOptions): Promise<UsersFile> {
  if (isWorkbook(bytes))
    return (await mustLoad(import('./workbook/read-workbook.ts'))).usersInWorkbook(bytes, options);

  const { text, warning } = decodeText(bytes);
  const file = await usersInText(text, options);
  return warning ? { ...file, warnings: [warning, ...file.warnings] } : file;
}

async function usersInText(text: string, options: ReadOptions): Promise<UsersFile> {
  if (contentLines(text).length === 0) throw new Invalid('it is empty');
  if (/^\s*```/.test(text))
    throw new Invalid('it starts with a Markdown fence; remove the lines with ```');

  const syntax = syntaxOf(text, options.fileName);
  if (syntax === 'JSON') return usersInDocument(parseLenientJson(text), syntax, options);
  if (syntax === 'YAML')
    return usersInDocument(parseYaml(text, { numbersAsText: true }), syntax, options);

  return (
    usersInHtpasswd(text, options) ??
    (await mustLoad(import('./read-csv.ts'))).usersInCsv(text, options)
  );
}
