import type { EntityView } from '../../directory/access.ts';
import { Access, bareView } from '../../directory/access.ts';
import { asAdmin, OPERATOR } from '../../directory/administration.ts';
import type { Work } from '../../directory/changes.ts';
import { USER_CLAIMS } from '../../directory/claims.ts';
import type { Draft } from '../../directory/draft.ts';
import { draftNew } from '../../directory/draft.ts';
import type { Parts } from '../../directory/parts.ts';
import type { Requester } from '../../directory/requester.ts';
import { requireFresh } from '../../directory/requester.ts';
import { save } from '../../directory/save.ts';
import { newSecretIn } from '../../directory/secret-attributes.ts';
import {
  authTypeFault,
  LOCAL_AUTH,
  newUserRef,
  passwordFault,
} from '../../directory/user-rules.ts';
import { Conflict, Invalid, Refusal } from '../../errors.ts';
import type { JsonObject } from '../../json.ts';
import { isObject, jsonOrText, own, quote } from '../../json.ts';
import { foldName, USER } from '../../policy/names.ts';
import type { RowFault, UserRow, UsersFile } from './read-users.ts';
import { lettersOf } from './read-users.ts';

export interface UsersImported {
  entities: EntityView[];
  /** With any of these, nobody has been imported. */
  faults: RowFault[];
  warnings: string[];
}

const LIKE_A_PASSWORD =
  /passw|passphrase|kennwort|mot.de.passe|contrase|(^|_)(pass|pwd?|secret)($|_)/i;

const NAMED_COLUMNS = 20;

const FLAGS = new Map([
  ...['true', 'yes', 'y', '1'].map((word): [string, boolean] => [word, true]),
  ...['false', 'no', 'n', '0'].map((word): [string, boolean] => [word, false]),
]);

/** All of the file's users or none. With no caller, the operator asks. */
export async function importUsers(
  parts: Parts,
  caller: Requester | undefined,
  file: UsersFile,
  isDryRun = false,
): Promise<UsersImported> {
  const transact = <R>(change: (work: Work) => Promise<R>): Promise<R> =>
    asAdmin(parts, caller ?? OPERATOR, 'entity.create', change);

  requireFresh(caller);

  const { drafts, faults } = await transact((work) => draftAll(work, file.rows));
  const allFaults = [...file.faults, ...faults].sort((a, b) =>
    a.place.localeCompare(b.place, 'en', { numeric: true }),
  );
  if (allFaults.length > 0) return { entities: [], faults: allFaults, warnings: file.warnings };

  const entities = drafts.map(({ entity }) => bareView(entity));
  const imported = { entities, faults, warnings: [...file.warnings, ...warningsOf(parts, drafts)] };
  if (isDryRun) return imported;

  // One at a time, which leaves a turn free for people who are signing in.
  const hashes: (string | undefined)[] = [];
  for (const { attributes } of drafts) {
    const password = newSecretIn(USER, attributes);
    hashes.push(password && (await parts.hasher.slow(password)));
  }

  return transact(async (work) => {
    const again = await draftAll(work, file.rows);
    if (again.faults.length > 0) return { ...imported, entities: [], faults: again.faults };

    for (const [at, draft] of again.drafts.entries()) await save(work, draft, hashes[at]);
    return imported;
  });
}

async function draftAll(
  work: Work,
  rows: UserRow[],
): Promise<{ drafts: Draft[]; faults: RowFault[] }> {
  const drafts: Draft[] = [];
  const faults: RowFault[] = [];
  const places = new Map<string, string>();

  for (const { place, attributes } of rows) {
    try {
      const draft = await draftUser(work, {
        auth_type: LOCAL_AUTH,
        ...typed(work.parts, attributes),
      });
      const { id } = draft.entity;
      const name = work.parts.authTypes.get(String(draft.attributes.auth_type))?.caseSensitive
        ? id
        : foldName(id);

      if (places.has(name)) throw new Conflict(`${places.get(name)} has the same user name`);
      places.set(name, place);
      drafts.push(draft);
    } catch (error) {
      if (!(error instanceof Refusal)) throw error;
      faults.push({ place, problem: error.message });
    }
  }
  return { drafts, faults };
}

async function draftUser({ parts, lookup, caller }: Work, attributes: JsonObject): Promise<Draft> {
  if (attributes.user_name === undefined) throw new Invalid('it has no user name');

  // Under any other name it would be stored in the clear, for every user to read.
  const lookalike = Object.keys(attributes).find(
    (name) => name !== 'password' && LIKE_A_PASSWORD.test(name),
  );
  if (lookalike)
    throw new Invalid(
      `${quote(lookalike)} looks like a password; name it "password", or remove it`,
    );

  const draft = await draftNew(parts, lookup, newUserRef(attributes), attributes);
  const fault = authTypeFault(parts, attributes);
  if (fault) throw new Invalid(fault);

  if (caller)
    (await Access.to(draft.entity, caller, parts, lookup)).requireChange([], {}, draft.attributes);
  return draft;
}

function propertiesOfUsers({ types }: Parts): JsonObject {
  const properties = own(
    types.schemas.find(({ id }) => id === USER),
    'properties',
  );
  return isObject(properties) ? properties : {};
}

/** A cell is text, so the schema says what it stands for, and how its attribute is spelt. */
function typed(parts: Parts, attributes: JsonObject): JsonObject {
  const properties = propertiesOfUsers(parts);
  const declared = Object.keys(properties);

  return Object.fromEntries(
    Object.entries(attributes).map(([given, value]) => {
      const name =
        [given, ...declared].findLast((known) => lettersOf(known) === lettersOf(given)) ?? given;
      const type = own(own(properties, name), 'type');
      if (typeof value !== 'string' || type === undefined || [type].flat().includes('string'))
        return [name, value];

      return [
        name,
        type === 'boolean' ? (FLAGS.get(value.toLowerCase()) ?? value) : jsonOrText(value),
      ];
    }),
  );
}

function warningsOf(parts: Parts, drafts: Draft[]): string[] {
  const local = drafts.filter(({ attributes }) => attributes.auth_type === LOCAL_AUTH);
  const passwords = local.map(({ attributes }) => newSecretIn(USER, attributes));

  const counts = {
    'no password, and so a need for a reset link': passwords.filter((password) => !password).length,
    [`a password shorter than ${parts.minPasswordLength} characters`]: passwords.filter(
      (password) => password && passwordFault(parts, password),
    ).length,
    'the role admin': drafts.filter(({ attributes }) => attributes.role === 'admin').length,
  };
  const counted = Object.entries(counts).flatMap(([what, count]) =>
    count > 0 ? `users with ${what}: ${count}` : [],
  );

  const known = [...Object.keys(propertiesOfUsers(parts)), ...USER_CLAIMS];
  const used = new Set(drafts.flatMap(({ attributes }) => Object.keys(attributes)));
  const others = [...used].filter((name) => !known.includes(name)).slice(0, NAMED_COLUMNS);

  return others.length > 0
    ? [...counted, `columns that became attributes of their own: ${others.map(quote).join(', ')}`]
    : counted;
}
