import { PUBLISHED_SECRETS } from '../../config/declarations.ts';
import { Lookup } from '../../directory/lookup.ts';
import type { Parts } from '../../directory/parts.ts';
import { accountRecords, FIRST_DOMAIN } from '../../directory/records.ts';
import { newSecretIn } from '../../directory/secret-attributes.ts';
import { isBcrypt } from '../../directory/secrets/hasher.ts';
import { USER } from '../../policy/names.ts';
import type { AgileEntity } from './read-installation.ts';

// The slow part of an import, which comes before its transaction.

export interface ImportedSecret {
  hash: string;
  isPublished: boolean;
  /** Its namesake here still has one of AGILE's published secrets, as `configure_on_boot` gave it. */
  replacesPublished: boolean;
}

export async function importedSecret(
  parts: Parts,
  entity: AgileEntity,
  isDryRun: boolean,
): Promise<ImportedSecret | undefined> {
  const { store, hasher } = parts;
  const { type, attributes } = entity;

  const secret = newSecretIn(type, attributes);
  if (!secret) return undefined;

  async function opensToPublished(hash: string | undefined): Promise<boolean> {
    for (const published of hash ? PUBLISHED_SECRETS : [])
      if (await hasher.matches(hash, published)) return true;
    return false;
  }

  const isHashed = type === USER && isBcrypt(secret);
  const namesake = await new Lookup(parts, store, FIRST_DOMAIN).entity(entity);

  return {
    hash: isHashed || isDryRun ? secret : await hasher.slow(secret),
    // A bcrypt check is slow, so only admins get one.
    isPublished: isHashed
      ? attributes.role === 'admin' && (await opensToPublished(secret))
      : PUBLISHED_SECRETS.includes(secret),
    replacesPublished: await opensToPublished(
      namesake && (await store.get(accountRecords, [namesake.uid]))?.secretHash,
    ),
  };
}
