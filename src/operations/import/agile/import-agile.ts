// Imports an AGILE installation into the first domain, in one transaction.

import type { Work } from '../../../directory/access/work.ts';
import type { Changes } from '../../../directory/entities/changes.ts';
import { type Lookups, nameOf } from '../../../directory/records/lookup.ts';
import type { Hasher } from '../../../directory/secrets/hasher.ts';
import { USER } from '../../../policy/names.ts';
import type { Store } from '../../../store/store.ts';
import { runAndRollBack } from '../dry-run.ts';
import { addEntity } from './add-entity.ts';
import { addGroup, nameOfGroup } from './add-group.ts';
import { finishEntity } from './finish-entity.ts';
import { type ImportReport, ImportRun, importRecords } from './import-run.ts';
import type { AgileEntity, AgileInstallation } from './read-installation.ts';
import { type ImportedSecret, prepareSecret } from './secrets.ts';

/**
 * Imports whatever earlier runs have not imported. A dry run gives the same report, and stores
 * nothing.
 */
export async function importAgile(
  store: Store,
  lookups: Lookups,
  changes: Changes,
  hasher: Hasher,
  installation: AgileInstallation,
  isDryRun: boolean,
): Promise<ImportReport> {
  const secrets = new Map<AgileEntity, ImportedSecret | undefined>();

  for (const entity of installation.entities) {
    if (!(await store.get(importRecords, [entity.type, entity.id])))
      secrets.set(entity, await prepareSecret(store, lookups, hasher, entity, isDryRun));
  }

  const change = (work: Work): Promise<ImportReport> => importAll(work, installation, secrets);
  return isDryRun
    ? runAndRollBack((trial) => changes.asOperator(trial), change)
    : changes.asOperator(change);
}

async function importAll(
  work: Work,
  installation: AgileInstallation,
  secrets: ReadonlyMap<AgileEntity, ImportedSecret | undefined>,
): Promise<ImportReport> {
  const run = new ImportRun(work, installation);
  const { entities, groups } = installation;
  const usersFirst = entities.toSorted((a, b) => Number(b.type === USER) - Number(a.type === USER));

  for (const entity of usersFirst)
    await run.runOrSkip(nameOf(entity), () => addEntity(run, entity, secrets.get(entity)));
  for (const group of groups) await run.runOrSkip(nameOfGroup(group), () => addGroup(run, group));

  // Policies come last, since a policy can name any user or group.
  for (const [entity, { uid }] of run.created) await finishEntity(run, entity, uid);

  return run.report;
}
