// Imports one of AGILE's groups, with its members.

import { Conflict } from '../../../base/errors.ts';
import { quote } from '../../../base/json.ts';
import { draftGroup, joinGroup, saveGroup } from '../../../directory/entities/membership.ts';
import { type EntityRef, type GroupRef, nameOf } from '../../../directory/records/lookup.ts';
import {
  type EntityRecord,
  entityRecords,
  groupRecords,
} from '../../../directory/records/records.ts';
import { GROUP, USER } from '../../../policy/names.ts';
import { type ImportRun, importRecords } from './import-run.ts';
import type { AgileGroup } from './read-installation.ts';

/** Adds the group and each membership, unless an earlier run has. */
export async function addGroup(run: ImportRun, given: AgileGroup): Promise<void> {
  const { tx } = run.work;
  const key = [GROUP, given.name, given.owner];
  const uid = (await run.uidFromEarlierRun(key)) ?? (await createGroup(run, given, key));

  for (const member of given.members) {
    const group = await tx.get(groupRecords, [uid]);
    const membership = [...key, member.type, member.id];
    if (!group || (await run.uidFromEarlierRun(membership))) continue;

    await run.runOrSkip(`${nameOf(member)} in ${nameOfGroup(given)}`, async () => {
      await joinGroup(run.work, group, await importedEntity(run, member));
      await run.recordImport('memberships', membership, uid);
    });
  }
}

async function createGroup(run: ImportRun, given: AgileGroup, key: string[]): Promise<string> {
  const group = await draftGroup(
    run.work.lookup,
    given.name,
    await run.ownerOf({ type: GROUP, owner: given.owner }),
  );

  await saveGroup(run.work, group);
  await run.recordImport('groups', key, group.uid);
  return group.uid;
}

async function importedEntity(run: ImportRun, { type, id }: EntityRef): Promise<EntityRecord> {
  const { tx } = run.work;
  const uid =
    type === USER ? run.users.get(id)?.uid : (await tx.get(importRecords, [type, id]))?.uid;

  const record = uid && (await tx.get(entityRecords, [uid]));
  if (!record) throw new Conflict('it was not imported');
  return record;
}

export function nameOfGroup({ name, owner }: GroupRef): string {
  return `the group ${quote(name)} of ${quote(owner)}`;
}
