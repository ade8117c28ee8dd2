// Reads and updates the accounts of users and clients, and ends their sign-ins.

import { ADMIN_WRITTEN_ATTRIBUTES } from '../../policy/names.ts';
import { jobRecords } from '../../store/jobs.ts';
import type { Reader, Transaction } from '../../store/store.ts';
import { isDeletedDomain } from './domains.ts';
import {
  type Account,
  accountRecords,
  type EntityRecord,
  entityRecords,
  FIRST_DOMAIN,
  isActive,
} from './records.ts';

/** A user or a client, together with its account. */
export interface Principal extends EntityRecord {
  account: Account;
}

/**
 * How a token, code or sign-in refers to its user or client. A stamp stops being valid when the
 * account's epoch is raised.
 */
export interface Stamp {
  uid: string;
  epoch: number;
}

/**
 * Saves copying on each request, since the store returns the same object until a record changes.
 */
const principals = new WeakMap<EntityRecord, Principal>();

/** The stamp of a user or a client, with the account's present epoch. */
export function stampOf({ uid, account }: Principal): Stamp {
  return { uid, epoch: account.epoch };
}

/**
 * Adds the account to a user or a client. Undefined if the entity is missing, disabled or has no
 * account, or if its domain has been deleted.
 */
export async function activePrincipal(
  reader: Reader,
  entity: EntityRecord | undefined,
): Promise<Principal | undefined> {
  return entity && withAccount(reader, entity, await reader.get(accountRecords, [entity.uid]));
}

async function withAccount(
  reader: Reader,
  entity: EntityRecord,
  account: Account | undefined,
): Promise<Principal | undefined> {
  if (!account || !isActive(entity)) return undefined;
  if (entity.domain !== FIRST_DOMAIN && (await isDeletedDomain(reader, entity.domain)))
    return undefined;

  const known = principals.get(entity);
  if (known?.account === account) return known;

  const principal = Object.freeze({ ...entity, account });
  principals.set(entity, principal);
  return principal;
}

/** Like `activePrincipal`, for the entity with this uid. */
export async function principalWithUid(
  reader: Reader,
  uid: string,
): Promise<Principal | undefined> {
  // Asking for both at once lets PostgreSQL send them in one answer.
  const [entity, account] = await Promise.all([
    reader.get(entityRecords, [uid]),
    reader.get(accountRecords, [uid]),
  ]);
  return entity && withAccount(reader, entity, account);
}

/**
 * The user or client that a stamp stands for. Undefined if it has since been deleted, disabled or
 * signed out everywhere, unless `signIn` is one of the sign-ins that were spared.
 */
export async function principalWithStamp(
  reader: Reader,
  stamp: Stamp,
  signIn?: string,
): Promise<Principal | undefined> {
  return ifStampHolds(await principalWithUid(reader, stamp.uid), stamp, signIn);
}

/** The principal, unless it has been signed out everywhere since the stamp was made. */
export function ifStampHolds<P extends Principal>(
  principal: P | undefined,
  stamp: Stamp,
  signIn?: string,
): P | undefined {
  if (!principal) return undefined;

  const { epoch, spared } = principal.account;
  return epoch === stamp.epoch || (signIn && spared?.includes(signIn)) ? principal : undefined;
}

/**
 * Stores an account after `update`, creating it if need be. If the epoch changes, a job tells the
 * apps.
 */
export async function updateAccount(
  tx: Transaction,
  { uid, domain }: Pick<EntityRecord, 'uid' | 'domain'>,
  update: (account: Account) => Account,
): Promise<void> {
  const account = (await tx.get(accountRecords, [uid])) ?? { uid, domain, epoch: 0 };
  const updated = update(account);

  await tx.put(accountRecords, updated);
  if (updated.epoch !== account.epoch) await noteSignInsEnded(tx, uid);
}

/** The kind of job that tells a user's apps that the user's sign-ins have ended. */
export const SIGN_OUT_JOB = 'sign-out';

export function noteSignInsEnded(tx: Transaction, uid: string): Promise<void> {
  return tx.put(jobRecords, { kind: SIGN_OUT_JOB, id: uid });
}

/** Whether the present value of a user's attribute was written by an admin, and not by the user. */
export function isVouchedFor(account: Account | undefined, name: string): boolean {
  return ADMIN_WRITTEN_ATTRIBUTES.includes(name) || (account?.vouched?.includes(name) ?? false);
}

/**
 * Marks no attribute as written by an admin. Use it when the server stores what a user has claimed.
 */
export function withNothingVouched(account: Account): Account {
  return { ...account, verifiedEmail: undefined, vouched: undefined };
}

/** A copy of the account that ends all of its tokens and sign-ins, except the `spared` sign-ins. */
export function withSignInsEnded(account: Account, spared?: string[]): Account {
  return { ...account, epoch: account.epoch + 1, spared };
}
