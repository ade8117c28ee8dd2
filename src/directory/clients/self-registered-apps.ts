// The self-registered apps that people have allowed. They are entities, so an admin can see, limit,
// disable and delete them. Their number is capped, and those that nobody uses are removed.

import { Conflict, Invalid } from '../../base/errors.ts';
import { isSameAddress } from '../../client/api-address.ts';
import { CLIENT } from '../../policy/names.ts';
import { collect, evenIfExpired, type Store, type Transaction } from '../../store/store.ts';
import { consentRecords } from '../access/consent-records.ts';
import type { Work } from '../access/work.ts';
import type { AnonymousStorage } from '../entities/anonymous-storage.ts';
import type { Changes } from '../entities/changes.ts';
import { afterCommit } from '../entities/metered-store.ts';
import { removeEntity } from '../entities/removal.ts';
import { type Principal, updateAccount, withSignInsEnded } from '../records/account-records.ts';
import type { Lookup } from '../records/lookup.ts';
import {
  accountRecords,
  type EntityRecord,
  entityRecords,
  FIRST_DOMAIN,
  isActive,
  NO_NAMESPACE,
} from '../records/records.ts';
import { requireIdIsNoAddress } from '../records/resources.ts';
import { type RegistrationWay, waitingClientRecords } from '../records/self-registered.ts';

const MOST_APPS = 100;
/** One user cannot fill the gateway's allowance, and so shut the others out. */
const MOST_FROM_ONE_USER = 20;

const DAY_MS = 24 * 3600 * 1000;
/** An app stays for 90 days. One is added, since its last use can be a day later than the noted one. */
const UNUSED_MS = 91 * DAY_MS;

export class SelfRegisteredApps {
  constructor(
    private readonly store: Store,
    private readonly changes: Changes,
    private readonly anonymous: AnonymousStorage,
  ) {}

  /**
   * Notes that a user has allowed the app, in the transaction that records the consent. An app that
   * was waiting becomes an entity, or else this throws.
   */
  async noteConsent(tx: Transaction, client: Principal, user: Principal): Promise<void> {
    if (!client.selfRegistered) return;

    if (await tx.get(entityRecords, [client.uid])) await this.noteUse(tx, client, user);
    else await this.#admit(this.changes.workIn(tx, client.domain), client, user);
  }

  /** Notes that the app got tokens. The record is written at most once a day. */
  async noteUse(tx: Transaction, client: Principal, user: Principal): Promise<void> {
    const entity = client.selfRegistered && (await tx.get(entityRecords, [client.uid]));
    if (!entity?.selfRegistered) return;

    const now = this.store.now();
    const { firstUser, hasOtherUsers: hadOthers = false, usedAt = 0 } = entity.selfRegistered;
    const hasOtherUsers = hadOthers || user.uid !== firstUser;
    if (now - usedAt < DAY_MS && hasOtherUsers === hadOthers) return;

    const selfRegistered = { ...entity.selfRegistered, hasOtherUsers, usedAt: now };
    await tx.put(entityRecords, { ...entity, selfRegistered });
  }

  async removeUnused(): Promise<void> {
    // Most gateways have no such app, and need no transaction.
    const [any] = await collect(this.store.scan(entityRecords, { index: 'selfRegistered' }), 1);
    if (any) await this.store.transact((tx) => this.#prune(this.changes.workIn(tx, FIRST_DOMAIN)));
  }

  async #admit(work: Work, { id, uid }: Principal, user: Principal): Promise<void> {
    const { tx, auditLog } = work;

    const { client } = (await tx.get(waitingClientRecords, [id])) ?? {};
    const isIdTaken = (await tx.find(entityRecords, 'clientId', [id])) !== undefined;
    if (client?.uid !== uid || !client.selfRegistered || isIdTaken)
      throw new Conflict('this app has changed or is gone; start again from the app');

    await requireHarmlessId(work.lookup, id);
    requireRoom(await this.#prune(work), user);

    const { account, ...waiting } = client;
    const use = { firstUser: user.uid, usedAt: this.store.now() };
    const entity = { ...waiting, selfRegistered: { ...client.selfRegistered, ...use } };

    await tx.put(entityRecords, entity);
    await tx.put(accountRecords, account);
    await tx.delete(waitingClientRecords, [id]);
    afterCommit(tx, () => this.anonymous.forget(waitingClientRecords, [id]));

    await auditLog.record(tx, {
      domain: entity.domain,
      event: 'entity.create',
      actor: user,
      entity,
      detail: 'it registered itself',
    });
  }

  /**
   * Removes the unused apps, and returns the rest that count towards the cap. An app that an admin
   * has disabled or given rules is in neither set, since it would come back without them.
   */
  async #prune(work: Work): Promise<EntityRecord[]> {
    const all = await collect(work.tx.scan(entityRecords, { index: 'selfRegistered' }));
    const counted: EntityRecord[] = [];

    for (const app of all.filter((one) => isActive(one) && !one.policies)) {
      if (await this.#isUnused(work.tx, app)) await removeEntity(work, app);
      else counted.push(app);
    }
    return counted;
  }

  async #isUnused(tx: Transaction, { uid, selfRegistered }: EntityRecord): Promise<boolean> {
    const { firstUser = '', hasOtherUsers, usedAt = 0 } = selfRegistered ?? {};
    if (this.store.expiryOf(usedAt + UNUSED_MS) <= this.store.now()) return true;

    // The app's only user has withdrawn it, or has been deleted.
    return !hasOtherUsers && !(await tx.get(evenIfExpired(consentRecords), [firstUser, uid]));
  }
}

/** Refuses an id that a configured policy trusts, or that an API would take for its own audience. */
export async function requireHarmlessId(lookup: Lookup, id: string): Promise<void> {
  const { definitions, domain, settings, reader } = lookup;

  if (definitions.configuredNames.has(domain, NO_NAMESPACE, { type: CLIENT, id }))
    throw new Invalid('the configuration names this app, so only an admin can add it');
  if (settings.openApis?.some((address) => isSameAddress(address, id)))
    throw new Invalid("an API's address cannot be an app's id");

  await requireIdIsNoAddress(reader, id);
}

function requireRoom(apps: EntityRecord[], user: Principal): void {
  const own = apps.filter(
    ({ selfRegistered }) => selfRegistered?.firstUser === user.uid && !selfRegistered.hasOtherUsers,
  );

  if (own.length >= MOST_FROM_ONE_USER) {
    throw new Conflict(
      `you have allowed ${MOST_FROM_ONE_USER} apps that registered themselves, which is the limit; withdraw one under My account`,
    );
  }
  if (apps.length >= MOST_APPS) {
    throw new Conflict(
      `this gateway has ${MOST_APPS} apps that registered themselves, which is the limit; ask an admin to delete one`,
    );
  }
}

/** Ends the tokens of every app that registered in this way, and all that was set up with them. */
export async function endTokensOfWay({ tx }: Work, way: RegistrationWay): Promise<void> {
  const apps = await collect(tx.scan(entityRecords, { index: 'selfRegistered', prefix: [way] }));
  for (const app of apps) await updateAccount(tx, app, withSignInsEnded);
}
