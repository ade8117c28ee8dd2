// Imports one of AGILE's users, clients or other entities, without its policies.

import { Conflict } from '../../../base/errors.ts';
import { quote } from '../../../base/json.ts';
import { draftNew } from '../../../directory/entities/draft.ts';
import { saveDraft } from '../../../directory/entities/save.ts';
import {
  updateAccount,
  withNothingVouched,
  withSignInsEnded,
} from '../../../directory/records/account-records.ts';
import { nameOf } from '../../../directory/records/lookup.ts';
import {
  type EntityRecord,
  entityRecords,
  FIRST_DOMAIN,
  isActiveAdmin,
} from '../../../directory/records/records.ts';
import { authTypeFault } from '../../../directory/records/user-rules.ts';
import { CLIENT, USER } from '../../../policy/names.ts';
import { attributesOf } from './attributes.ts';
import { type ImportRun, importRecords } from './import-run.ts';
import type { AgileEntity } from './read-installation.ts';
import type { ImportedSecret } from './secrets.ts';

/** Adds the entity, unless an earlier run has. The run notes each user, for later steps to find. */
export async function addEntity(
  run: ImportRun,
  entity: AgileEntity,
  secret?: ImportedSecret,
): Promise<void> {
  const { type, id } = entity;

  const earlier = await run.uidFromEarlierRun([type, id]);
  const record = earlier
    ? await run.work.tx.get(entityRecords, [earlier])
    : await createEntity(run, entity, secret);
  if (type === USER && record) run.users.set(id, record);
}

async function createEntity(
  run: ImportRun,
  entity: AgileEntity,
  secret?: ImportedSecret,
): Promise<EntityRecord> {
  const { work } = run;
  const { type, id } = entity;

  const existing = await work.lookup.entity(entity);
  if (existing && (type === USER || secret?.replacesPublished))
    return reuseExisting(run, entity, existing, secret);

  const { attributes, changes } = attributesOf(entity);
  const owner = type === USER ? undefined : await run.ownerOf(entity);
  const record = await saveDraft(
    work,
    { ...(await draftNew(work.lookup, entity, attributes, owner)), isImported: true },
    secret?.hash,
  );

  // AGILE lets users write their own e-mail address, so the address does not count as verified.
  if (type === USER) await updateAccount(work.tx, record, withNothingVouched);

  const fault = type === USER && authTypeFault(work.lookup.definitions, attributes);
  if (fault) changes.push(fault);
  if (secret?.isPublished)
    changes.push(
      "its secret is one that AGILE's documentation publishes; change it before others can reach this server",
    );

  for (const text of changes) run.report.changed.push({ about: nameOf(entity), text });

  run.created.set(entity, record);
  await run.recordImport(kindOf(entity), [type, id], record.uid);
  return record;
}

/**
 * Treats a user or client that already exists in Lockgate as the AGILE entity of the same name.
 * If people can sign up, an existing user may be a stranger, so only an active admin is accepted.
 */
async function reuseExisting(
  run: ImportRun,
  entity: AgileEntity,
  existing: EntityRecord,
  secret?: ImportedSecret,
): Promise<EntityRecord> {
  const { tx, lookup } = run.work;
  if (existing.id !== entity.id)
    throw new Conflict(`its name differs only in case from ${quote(existing.id)}`);
  if (
    entity.type === USER &&
    lookup.settings.registration !== 'closed' &&
    !isActiveAdmin(existing)
  ) {
    throw new Conflict(
      'someone has this name here, and may have signed up for it; delete that user first',
    );
  }

  if (secret?.replacesPublished)
    await updateAccount(tx, existing, (account) =>
      withSignInsEnded({ ...account, secretHash: secret.hash }),
    );
  await tx.put(importRecords, {
    domain: FIRST_DOMAIN,
    key: [entity.type, entity.id],
    uid: existing.uid,
  });

  const effect = secret?.replacesPublished
    ? 'takes its secret from AGILE in place of a published one'
    : 'is left as it is';
  run.report.skipped.push({
    about: nameOf(entity),
    text: `exists here already, gets what it owned, and ${effect}`,
  });
  return existing;
}

function kindOf({ type }: AgileEntity): 'users' | 'clients' | 'entities' {
  if (type === USER) return 'users';
  return type === CLIENT ? 'clients' : 'entities';
}
