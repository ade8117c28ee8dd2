import { parseLenientJson } from '../../config/read-json.ts';
import { Invalid } from '../../errors.ts';
import { decodeText } from '../../files/decode.ts';
import type { Json, JsonObject } from '../../json.ts';
import { isObject } from '../../json.ts';
import { limits } from '../../limits.ts';
import { foldName } from '../../policy/names.ts';

// A list of users, as a spreadsheet or a program saves it.

export interface UserRow {
  /** Such as "row 3", counted as a spreadsheet counts. */
  place: string;
  attributes: JsonObject;
}

export interface RowFault {
  place: string;
  problem: string;
}

export interface UsersFile {
  rows: UserRow[];
  faults: RowFault[];
  warnings: string[];
}

const NAMES_BY_LETTERS = new Map(
  Object.entries({
    user_name: ['username', 'user', 'login'],
    auth_type: ['authtype', 'auth', 'provider'],
    email: ['email', 'emailaddress', 'mail'],
    given_name: ['givenname', 'firstname'],
    family_name: ['familyname', 'lastname', 'surname'],
    organization: ['organisation'],
  }).flatMap(([name, spellings]) => spellings.map((letters) => [letters, name])),
);

export function lettersOf(name: string): string {
  return foldName(name).replace(/[^\p{L}\p{N}]/gu, '');
}

/** One attribute for `User Name`, `userName` and `USERNAME`. */
export function attributeFor(heading: string): string {
  return (
    NAMES_BY_LETTERS.get(lettersOf(heading)) ??
    foldName(heading)
      .trim()
      .replace(/[\s-]+/g, '_')
  );
}

export async function readUsers(bytes: Buffer): Promise<UsersFile> {
  const { text, warning } = decodeText(bytes);
  const isJson = /^\s*(\/[/*]|\{|\[\s*[{\]])/.test(text);
  const { rows, faults } = isJson
    ? usersInJson(text)
    : (await import('./read-csv.ts')).usersInCsv(text);

  if (rows.length + faults.length === 0) throw new Invalid('it lists no users');
  if (rows.length > limits.importedUsers)
    throw new Invalid(`it lists more than the limit of ${limits.importedUsers} users`);
  return { rows, faults, warnings: warning ? [warning] : [] };
}

function usersInJson(text: string): Omit<UsersFile, 'warnings'> {
  const parsed = parseLenientJson(text);
  const list = isObject(parsed)
    ? Object.entries(parsed).find(([key]) => lettersOf(key) === 'users')?.[1]
    : parsed;
  if (!Array.isArray(list))
    throw new Invalid('the JSON must be a list of users, or {"users": [...]}');

  const file: Omit<UsersFile, 'warnings'> = { rows: [], faults: [] };
  for (const [at, user] of list.entries()) {
    const place = `user ${at + 1}`;
    const named = Object.entries(isObject(user) ? user : {}).map(([key, value]): [string, Json] => [
      NAMES_BY_LETTERS.get(lettersOf(key)) ?? key,
      value,
    ]);
    const attributes = Object.fromEntries(
      named.filter(([, value]) => value !== null && value !== ''),
    );

    if (!isObject(user)) file.faults.push({ place, problem: 'it must be an object' });
    else if (new Map(named).size < named.length)
      file.faults.push({ place, problem: 'two of its keys mean the same attribute' });
    else file.rows.push({ place, attributes });
  }
  return file;
}
