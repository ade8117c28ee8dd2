// Ties each client id at a broker to the credential that connected with it. A broker's later
// questions carry no password and may reach another instance, so the tie is kept in the store.

import { Forbidden, quote, Unauthenticated } from '../../base/index.ts';
import { type CallerWork, limitedMessage, type Requester } from '../../directory/access/index.ts';
import type { Changes } from '../../directory/entities/index.ts';
import { digest } from '../../directory/secrets/index.ts';
import { type Collection, collect, type Store } from '../../store/index.ts';
import type { DeviceServices } from '../devices/index.ts';
import { requireOwnNames } from './client-names.ts';
import type { Credential, Credentials } from './credentials.ts';

/** An MQTT client, as a broker names it in a question. */
export interface BrokerClient {
  broker: 'rabbitmq' | 'emqx';
  username: string;
  clientId: string;
  /** The broker's address, for the audit log. */
  address: string;
  /** The client's own IP address, if the broker tells it. */
  clientAddress?: string;
}

interface BrokerSession {
  /** A digest, since the record outlives a deleted user and the client id holds that user's name. */
  id: string;
  holder: { uid: string; type?: string };
  /** A digest of the app, the scopes and any limit that the session began with. */
  rights: string;
  credential: Credential;
  expiresAt: number;
}

const DAY_MS = 24 * 3600 * 1000;
/** A record must outlast the session that the broker keeps for a client that has gone. */
const KEPT_DAYS = 30;
const CLIENT_IDS_PER_CALLER = 100;
const TOPIC_SCOPES = ['entities:read', 'entities:write'];

/** A record stays when its holder is deleted, so that a namesake cannot resume the session. */
export const brokerSessionRecords: Collection<BrokerSession> = {
  name: 'brokerHookSessions',
  isLasting: true,
  key: ({ id }) => [id],
  indexes: { holder: { keys: ({ holder }) => [[holder.uid]] } },
  expiresAt: ({ expiresAt }) => expiresAt,
  activityOf: ({ holder }) => ({ actor: holder, kind: 'broker sessions' }),
};

export class BrokerSessions {
  constructor(
    private readonly store: Store,
    private readonly changes: Changes,
    private readonly credentials: Credentials,
    private readonly statuses: DeviceServices['statuses'],
    private readonly refusedSecrets: DeviceServices['refusedSecrets'],
  ) {}

  /** Refuses unless the client may connect. From then on its client id stands for this password. */
  async connect(client: BrokerClient, password: string): Promise<void> {
    const credential = await this.credentials.named(password);
    const caller = await this.#callerWith(credential, client);
    if (!caller) {
      await this.refusedSecrets.audit('broker.connect', password, client.address);
      throw new Unauthenticated('the password is not a working secret, token or API key');
    }

    const isDevice = caller.kind === 'device';
    try {
      await this.changes.as(caller, 'broker.connect', (work) =>
        this.#tie(work, client, credential),
      );
    } catch (error) {
      if (isDevice && error instanceof Forbidden)
        this.statuses.noteRefusal(caller.uid, error.message);
      throw error;
    }
    if (isDevice) this.statuses.noteHeard(caller.uid);
  }

  /** The caller behind a client that connected earlier. Refuses if its credential has ended since. */
  async callerOf(client: BrokerClient): Promise<Requester> {
    const session = await this.store.get(brokerSessionRecords, [sessionIdOf(client)]);
    const caller = session && (await this.#callerWith(session.credential, client));
    if (!session || caller?.id !== client.username)
      throw new Unauthenticated('this client has not connected, or its password no longer works');

    if (this.#isDueForRenewal(session)) await this.#renew(session.id);
    return caller;
  }

  async #callerWith(
    credential: Credential,
    { address, clientAddress }: BrokerClient,
  ): Promise<Requester | undefined> {
    const caller = await this.credentials.callerWith(credential, clientAddress ?? address);
    return caller && { ...caller, isRelayed: clientAddress === undefined };
  }

  async #tie(
    { tx, caller }: CallerWork,
    client: BrokerClient,
    credential: Credential,
  ): Promise<void> {
    requireOwnNames(caller, client.username, client.clientId);
    if (!TOPIC_SCOPES.some((scope) => caller.scopes.includes(scope)))
      throw new Forbidden(`the broker needs the scope ${TOPIC_SCOPES.join(' or ')}`);

    // Such a broker keeps a subscription, and its answers, for as long as the connection lasts.
    if (caller.limit?.until !== undefined)
      throw new Forbidden(limitedMessage("use a broker that cannot keep to the grant's end"));

    const id = sessionIdOf(client);
    const limit = caller.limit ? [caller.limit] : [];
    const rights = digest(JSON.stringify([caller.client, caller.scopes.toSorted(), ...limit]));
    const known = await tx.get(brokerSessionRecords, [id]);

    // A weaker credential would inherit the session's subscriptions, and a stronger one would lend
    // its rights to a connection that is still open. A refreshed token is neither.
    if (known && (known.holder.uid !== caller.uid || known.rights !== rights)) {
      throw new Forbidden(
        `the client id ${quote(client.clientId)} was used by an earlier holder of this name, by another app or with other scopes${caller.limit ? ' or limits' : ''}; choose another, such as ${quote(`${caller.id}/2`)}`,
      );
    }
    if (known?.credential.hash === credential.hash && !this.#isDueForRenewal(known)) return;

    const range = { index: 'holder', prefix: [caller.uid] };
    if (
      !known &&
      (await collect(tx.scan(brokerSessionRecords, range))).length >= CLIENT_IDS_PER_CALLER
    ) {
      throw new Forbidden(
        `a caller has at most ${CLIENT_IDS_PER_CALLER} client ids in ${KEPT_DAYS} days; use an earlier one again`,
      );
    }

    const holder = { uid: caller.uid, type: caller.kind === 'device' ? caller.type : undefined };
    await tx.put(brokerSessionRecords, {
      id,
      holder,
      rights,
      credential,
      expiresAt: this.#newExpiry(),
    });
  }

  /** The record is read again, so that a credential that has connected meanwhile is kept. */
  #renew(id: string): Promise<void> {
    return this.store.transact(async (tx) => {
      const session = await tx.get(brokerSessionRecords, [id]);
      if (session) await tx.put(brokerSessionRecords, { ...session, expiresAt: this.#newExpiry() });
    });
  }

  /** A record is renewed at most once a day, so that questions seldom cause a write. */
  #isDueForRenewal({ expiresAt }: BrokerSession): boolean {
    return expiresAt < this.#newExpiry() - DAY_MS;
  }

  /** The extra day covers a last question that came too early to renew the record. */
  #newExpiry(): number {
    return this.store.now() + (KEPT_DAYS + 1) * DAY_MS;
  }
}

function sessionIdOf({ broker, clientId }: BrokerClient): string {
  return digest(`${broker} ${clientId}`);
}
