// Moves a store to a new secret key. Every step can safely be repeated, so running the command
// again finishes a change that was interrupted. Until the change is finished, the server refuses to
// start.

import { randomBytes } from 'node:crypto';
import { rm } from 'node:fs/promises';
import { SetupError } from '../base/errors.ts';
import { writeAtomically } from '../base/files/write-atomically.ts';
import { totpSealLabel } from '../directory/accounts/factors.ts';
import { resealMail } from '../directory/accounts/mailer.ts';
import { tokensSealLabel } from '../directory/accounts/upstream-tokens.ts';
import { withAttributesPacked } from '../directory/entities/save.ts';
import { type Account, accountRecords, entityRecords } from '../directory/records/records.ts';
import { unpackAttributes } from '../directory/records/secret-attributes.ts';
import { rekeyedHash } from '../directory/secrets/hasher.ts';
import { Keyring } from '../directory/secrets/keyring.ts';
import {
  heldKeyId,
  type KeyLocation,
  keyFileIn,
  NEXT_KEY,
  readKey,
  SHORTEST_KEY,
  saveKey,
  secretWithId,
} from '../directory/secrets/load-keyring.ts';
import type { Extension } from '../features/feature.ts';
import { sessionRecords } from '../login/session-records.ts';
import { signInRecords } from '../login/sign-ins.ts';
import { deviceJoinRecords } from '../oauth/device/join-records.ts';
import { deviceCodeRecords, refreshChainRecords } from '../oauth/tokens/records.ts';
import { signingKeyLabel, signingKeyRecords } from '../oauth/tokens/signing-keys.ts';
import { metadata } from '../store/format.ts';
import { updateNotes } from '../store/level/files/notes.ts';
import { LevelStore } from '../store/level/level-store.ts';
import { levelFolderIn, type StorePlace } from '../store/open.ts';
import { rewriteAll } from '../store/rewrite.ts';
import type { Store } from '../store/store.ts';
import { keyIdOf } from './backup/format.ts';

/** The result of a change of key. `from` and `to` are the ids of the two keys. */
export interface RekeyReport {
  from: string;
  to: string;
  /** The file that the old key was moved to. Absent if the key comes from the environment. */
  oldKeyFile?: string;
  /** The ids of the users whose recovery codes are gone. */
  lostRecoveryCodes: string[];
}

/**
 * Names the metadata record that lists the users who had recovery codes. It is written first, so
 * that a run that finishes an interrupted one can still report those users.
 */
const HAD_RECOVERY_CODES = 'hadRecoveryCodes';

/**
 * Seals every stored secret under a new key, and deletes what cannot be carried over. The new key
 * is LOCKGATE_NEW_SECRET_KEY, or else a random one. No server may be using the store.
 */
export async function rekey(
  extensions: Extension[],
  store: Store,
  place: StorePlace & KeyLocation,
): Promise<RekeyReport> {
  const nextFile = `${keyFileIn(place.data)}.new`;
  const usesFile = !place.env.LOCKGATE_SECRET_KEY;
  const storedId = await keyIdOf(store);
  const pendingKeyId = (await store.get(metadata, [NEXT_KEY]))?.value;

  // The current key is checked first, so that no change is begun that could not be finished.
  if (pendingKeyId === undefined) await secretWithId(storedId, 'the store', place);

  const nextSecret = await newSecret(
    place,
    nextFile,
    pendingKeyId === undefined ? undefined : String(pendingKeyId),
  );
  const to = new Keyring(nextSecret);
  if (pendingKeyId === undefined && to.id === storedId)
    throw new SetupError(`the store already has key ${to.id}`);

  if (!place.storeUrl) updateNotes(levelFolderIn(place.data), { key: undefined });
  if (pendingKeyId === undefined) await markRekeyStarted(store, to);

  const usersWithCodes = String((await store.get(metadata, [HAD_RECOVERY_CODES]))?.value ?? '[]');
  const report: RekeyReport = {
    from: storedId,
    to: to.id,
    lostRecoveryCodes: JSON.parse(usersWithCodes),
  };
  const isFileReplaced = usesFile && (await heldKeyId(place)) === to.id;

  if (!isFileReplaced) {
    const oldSecret = await secretWithId(storedId, 'the store', place);
    await reseal(extensions, store, new Keyring(oldSecret), to);

    // Earlier backups still need the old key.
    if (usesFile) await writeAtomically(oldKeyFileOf(place, storedId), [`${oldSecret}\n`]);
    if (usesFile) await saveKey(place.data, nextSecret);
  }

  await store.transact(async (tx) => {
    await tx.put(metadata, { name: 'key', value: to.id });
    await tx.delete(metadata, [NEXT_KEY]);
    await tx.delete(metadata, [HAD_RECOVERY_CODES]);
  });
  if (!place.storeUrl) updateNotes(levelFolderIn(place.data), { key: to.id });
  await rm(nextFile, { force: true });

  if (store instanceof LevelStore) await store.compact();
  return { ...report, oldKeyFile: usesFile ? oldKeyFileOf(place, storedId) : undefined };
}

/** Marks the store as being in the middle of a change of key. */
async function markRekeyStarted(store: Store, to: Keyring): Promise<void> {
  const users: string[] = [];

  for await (const { uid, recoveryCodes } of store.scan(accountRecords))
    if (recoveryCodes?.length) users.push((await store.get(entityRecords, [uid]))?.id ?? uid);

  await store.transact(async (tx) => {
    await tx.put(metadata, { name: NEXT_KEY, value: to.id });
    await tx.put(metadata, { name: HAD_RECOVERY_CODES, value: JSON.stringify(users) });
  });
}

/**
 * Looks for the file in which an earlier change left the key with this id. Returns the environment
 * variables with which `rekey` moves a store from that key to the current one, or undefined if
 * there is no such file.
 */
export async function envForFormerKey(
  id: string,
  place: StorePlace & KeyLocation,
): Promise<KeyLocation['env'] | undefined> {
  const held = await heldKeyId(place);
  if (place.storeUrl || !held || held === id || !/^\w+$/.test(id)) return undefined;

  const former = await readKey(oldKeyFileOf(place, id));
  if (!former) return undefined;

  const present = await secretWithId(held, 'the store', place);
  return { LOCKGATE_SECRET_KEY: former, LOCKGATE_NEW_SECRET_KEY: present };
}

function oldKeyFileOf({ data }: KeyLocation, id: string): string {
  return `${keyFileIn(data)}.${id}`;
}

/**
 * Returns the key to move to. `pendingKeyId` is the id of the key that an interrupted change was
 * moving to. A key that is generated here is written to `file` before any record depends on it.
 */
async function newSecret(place: KeyLocation, file: string, pendingKeyId?: string): Promise<string> {
  const { LOCKGATE_SECRET_KEY: current, LOCKGATE_NEW_SECRET_KEY: given } = place.env;
  if (current && !given)
    throw new SetupError(
      'the key comes from LOCKGATE_SECRET_KEY, so give the new one as LOCKGATE_NEW_SECRET_KEY',
    );

  const known = (given || (pendingKeyId && (await readKey(file))) || undefined)?.trim();
  if (pendingKeyId && (!known || new Keyring(known).id !== pendingKeyId))
    throw new SetupError(
      `the change that was cut short needs key ${pendingKeyId}, from ${file} or LOCKGATE_NEW_SECRET_KEY`,
    );
  if (known !== undefined && known.length < SHORTEST_KEY)
    throw new SetupError(
      `LOCKGATE_NEW_SECRET_KEY must hold at least ${SHORTEST_KEY} random characters`,
    );

  if (known) return known;

  const secret = randomBytes(32).toString('hex');
  await writeAtomically(file, [`${secret}\n`]);
  return secret;
}

async function reseal(
  extensions: Extension[],
  store: Store,
  from: Keyring,
  to: Keyring,
): Promise<void> {
  await rewriteAll(store, entityRecords, (entity) => {
    const isDone = Object.values(entity.sealed ?? {}).every(({ value }) => to.hasSealed(value));
    return isDone
      ? entity
      : withAttributesPacked(
          { keyring: to, definitions: { hooks: extensions } },
          entity,
          unpackAttributes(from, entity),
        );
  });

  await rewriteAll(store, accountRecords, (account) => rekeyedAccount(account, from, to));

  await rewriteAll(store, signingKeyRecords, (key) =>
    key.sealed ? { ...key, sealed: from.reseal(key.sealed, signingKeyLabel(key.kid), to) } : key,
  );
  await resealMail(store, from, to);
  for (const extension of extensions) await extension.reseal?.(store, from, to);

  // These records are deleted, since the old key authenticated them and anyone who has that key
  // could forge more.
  await rewriteAll(store, refreshChainRecords, () => undefined);
  await rewriteAll(store, deviceCodeRecords, () => undefined);
  await rewriteAll(store, deviceJoinRecords, () => undefined);
  await rewriteAll(store, sessionRecords, () => undefined);

  // A paired device has lost its session, and its sign-in would otherwise stand for a year.
  await rewriteAll(store, signInRecords, (signIn) => (signIn.device ? undefined : signIn));
}

// Moves an account's secrets to the new key. Recovery codes are dropped, since they are short
// enough to be guessed by anyone who has the old key and a copy of the store.
function rekeyedAccount(account: Account, from: Keyring, to: Keyring): Account {
  const { uid, totp, links, secretHash, outgoingSecret: outgoing } = account;

  return {
    ...account,
    recoveryCodes: undefined,
    secretHash: secretHash && rekeyedHash(secretHash, from, to),
    outgoingSecret: outgoing && { ...outgoing, hash: rekeyedHash(outgoing.hash, from, to) },
    totp: totp && { ...totp, sealed: from.reseal(totp.sealed, totpSealLabel(uid), to) },
    links: links?.map((link) => ({
      ...link,
      tokens: link.tokens && from.reseal(link.tokens, tokensSealLabel(uid, link.provider), to),
    })),
  };
}
