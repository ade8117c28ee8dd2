// The last step for an imported entity, once every user and group is there: its policies and its owner.

import type { Work } from '../../../directory/access/work.ts';
import { takeOver } from '../../../directory/entities/hand-over.ts';
import { findHeir } from '../../../directory/entities/removal.ts';
import { Lookup, nameOf } from '../../../directory/records/lookup.ts';
import { type EntityRecord, entityRecords } from '../../../directory/records/records.ts';
import { USER } from '../../../policy/names.ts';
import type { ImportRun } from './import-run.ts';
import { translatePolicies } from './own-policies.ts';
import type { AgileEntity } from './read-installation.ts';

/**
 * Stores an imported entity's own policies. If its owner was deleted in AGILE, it then hands the
 * entity to an admin.
 */
export async function finishEntity(
  run: ImportRun,
  entity: AgileEntity,
  uid: string,
): Promise<void> {
  const { work } = run;
  const { counts, changed, skipped } = run.report;

  let record = await work.tx.get(entityRecords, [uid]);
  if (!record) return;

  const policies = await translatePolicies(
    new ImportedLookup(work, run.users),
    entity.policies,
    (about, text) => skipped.push({ about: `${about} of ${nameOf(entity)}`, text }),
  );
  if (Object.keys(policies).length > 0) {
    record = { ...record, policies };
    counts.policies += Object.keys(policies).length;
    await work.tx.put(entityRecords, record);
  }

  if (entity.type === USER || run.users.has(entity.owner)) return;

  const heir = await findHeir(work, record.owner);
  await takeOver(work, record, heir);
  changed.push({
    about: nameOf(entity),
    text: `its owner was deleted, so ${heir.id} gets it, without what only the owner could read`,
  });
}

/**
 * Resolves the names in imported policies. A name means the user from AGILE, and never an unrelated
 * Lockgate user who has the same name.
 */
class ImportedLookup extends Lookup {
  constructor(
    { tx, lookup }: Work,
    private readonly users: ReadonlyMap<string, EntityRecord>,
  ) {
    super(lookup.source, tx, lookup.domain);
  }

  override async user(id: string): Promise<EntityRecord | undefined> {
    return this.users.get(id);
  }

  /**
   * Finds nothing. A policy names other entities only as callers, and in AGILE a device is never a
   * caller.
   */
  override async entity(): Promise<undefined> {
    return undefined;
  }
}
