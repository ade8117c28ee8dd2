import { createReadStream } from 'node:fs';
import { mkdtemp, readdir, rm, writeFile } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import type { AgilePolicies } from '../../config/agile/policies.ts';
import type { EntityRef, GroupRef } from '../../directory/lookup.ts';
import { errorCode, errorMessage, SetupError } from '../../errors.ts';
import type { Json, JsonObject } from '../../json.ts';
import { isObject, jsonOrText, own, quote } from '../../json.ts';
import { GROUP } from '../../policy/names.ts';
import { customPolicies } from './custom-policies.ts';

// AGILE's LevelDB directories, as plain data.

import { Level } from 'level';

export interface AgileEntity extends EntityRef {
  owner: string;
  /** Without the names that AGILE keeps among them. */
  attributes: JsonObject;
  /** Those that differ from the defaults, by field, as AGILE stored them. */
  policies: JsonObject;
}

export interface AgileGroup extends GroupRef {
  members: EntityRef[];
}

export interface Installation {
  entities: AgileEntity[];
  groups: AgileGroup[];
  skipped: Remark[];
}

export interface Remark {
  about: string;
  text: string;
}

type Records = Map<string, Json>;

export async function readInstallation(
  folder: string,
  defaults: AgilePolicies,
): Promise<Installation> {
  const prefix = await prefixIn(folder);
  const skipped: Remark[] = [];
  const skip = (about: string, text: string): [] => {
    skipped.push({ about, text });
    return [];
  };

  const read = (name: string): Promise<Records> => readCopy(join(folder, prefix + name));
  const policies = await read('policies');
  const takePolicies = (key: string, type: string): JsonObject => {
    const custom = customPolicies(policies.get(key), type, defaults);
    policies.delete(key);
    return custom;
  };

  const entities = [...(await read('entities'))].flatMap(([key, record]) => {
    const { id, type, owner, groups: _, ...attributes } = isObject(record) ? record : {};
    if (typeof id !== 'string' || typeof type !== 'string')
      return skip(`the record ${quote(key)}`, 'it is not an entity');

    return {
      id,
      type,
      owner: String(owner),
      attributes,
      policies: takePolicies(`${id}###${type}`, type),
    };
  });

  const groups = [...(await read('groups'))].flatMap(([key, record]) => {
    const { group_name: name, owner, entities: members } = isObject(record) ? record : {};
    if (typeof name !== 'string' || typeof owner !== 'string')
      return skip(`the record ${quote(key)}`, 'it is not a group');

    for (const field of Object.keys(takePolicies(`${name}###${owner}###${GROUP}`, GROUP))) {
      skip(
        `the policy ${quote(field)} of the group ${quote(name)}`,
        'a group has no policies of its own',
      );
    }
    return { name, owner, members: (Array.isArray(members) ? members : []).map(memberOf) };
  });

  for (const key of policies.keys())
    skip(`the policies of ${quote(key)}`, 'their entity was deleted');
  skip('tokens and audit records', 'they are never imported, so apps and people sign in again');

  return { entities, groups, skipped };
}

function memberOf(member: Json): EntityRef {
  return { type: String(own(member, 'type')), id: String(own(member, 'id')) };
}

/** The directories' names start with a configured prefix, which is `database__` as shipped. */
async function prefixIn(folder: string): Promise<string> {
  const names = await readdir(folder).catch((error: unknown) => {
    throw new SetupError(
      `cannot read ${folder}: ${errorCode(error) === 'ENOENT' ? 'there is no such folder' : errorMessage(error)}`,
    );
  });
  const [found, another] = names.filter((name) => name.endsWith('_entities'));

  if (!found) throw new SetupError(`${folder} holds no AGILE database, such as database__entities`);
  if (another)
    throw new SetupError(
      `${folder} holds both ${found} and ${another}; copy one set of folders elsewhere`,
    );
  return found.slice(0, -'entities'.length);
}

// LevelDB rewrites its files as it opens them, so it is given a copy.
async function readCopy(source: string): Promise<Records> {
  const copy = await mkdtemp(join(tmpdir(), 'lockgate-import-'));

  try {
    for (const name of await readdir(source))
      await writeFile(join(copy, name), createReadStream(join(source, name)));

    const db = new Level(copy, { createIfMissing: false });
    await db.open();

    const entries = await db
      .iterator()
      .all()
      .finally(() => db.close());
    return new Map(entries.map(([key, value]) => [key, jsonOrText(value)]));
  } catch (error) {
    throw new SetupError(
      `cannot read ${source}: ${errorMessage(error instanceof Error && error.cause ? error.cause : error)}`,
    );
  } finally {
    await rm(copy, { recursive: true, force: true });
  }
}
