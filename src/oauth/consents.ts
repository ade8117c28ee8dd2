import type { Principal } from '../directory/accounts.ts';
import type { Client, Clients } from '../directory/clients.ts';
import type { Parts } from '../directory/parts.ts';
import { entityRecords } from '../directory/records.ts';
import type { Requester } from '../directory/requester.ts';
import { requireScope, UPSTREAM_SCOPE } from '../directory/scopes.ts';
import { NotFound } from '../errors.ts';
import { quote } from '../json.ts';
import type { Collection, Transaction } from '../store/store.ts';
import type { LiveGrant } from './grant.ts';
import { revokeApp } from './tokens/revoke.ts';

/** An app that a user has used or allowed. */
interface Consent {
  domain: string;
  user: string;
  client: string;
  /** All that it has been given. */
  scopes: string[];
  /** What she agreed to on a consent page. Absent if she was never asked. */
  agreed?: string[];
  since: number;
  expiresAt: number;
}

export interface ConsentView {
  client_id: string;
  name: string;
  scopes: string[];
  since: number;
}

/** Counted from the last use. It outlasts the longest token, so whatever can act is listed. */
const REMEMBERED_MS = 366 * 24 * 3600 * 1000;

export const consentRecords: Collection<Consent> = {
  name: 'consents',
  key: ({ user, client }) => [user, client],
  expiresAt: ({ expiresAt }) => expiresAt,
};

export class Consents {
  constructor(
    private readonly parts: Parts,
    private readonly clients: Clients,
  ) {}

  /** Any user may register a client, so only an admin's and one's own go unasked. */
  async isNeeded({ user, client, grant }: LiveGrant): Promise<boolean> {
    if (grant.scopes.includes(UPSTREAM_SCOPE)) return true;
    if (client.owner.uid === user.uid || (await this.clients.isOwnedByAdmin(client))) return false;

    const { agreed } = (await this.parts.store.get(consentRecords, [user.uid, client.uid])) ?? {};
    return !agreed || grant.scopes.some((scope) => !agreed.includes(scope));
  }

  /** Whether the user has any reason to trust the app with her browser. */
  async isTrusted(client: Client, user?: Principal): Promise<boolean> {
    if (client.owner.uid === user?.uid || (await this.clients.isOwnedByAdmin(client))) return true;

    const consent = user && (await this.parts.store.get(consentRecords, [user.uid, client.uid]));
    return consent?.agreed !== undefined;
  }

  remember(user: Principal, client: Client, scopes: readonly string[]): Promise<void> {
    const { store, audit } = this.parts;
    const event = { event: 'consent.give', actor: user, client: client.id, entity: client };

    return store.transact(async (tx) => {
      const consent = await this.#renewed(tx, user, client, scopes);

      await tx.put(consentRecords, { ...consent, agreed: union(consent.agreed, scopes) });
      await audit.record(tx, { domain: user.domain, ...event });
    });
  }

  async noteUse(tx: Transaction, { user, client, grant }: LiveGrant): Promise<void> {
    await tx.put(consentRecords, await this.#renewed(tx, user, client, grant.scopes));
  }

  async list(caller: Requester): Promise<ConsentView[]> {
    requireScope(caller, 'manage');

    const { store } = this.parts;
    const views: ConsentView[] = [];

    for await (const { client, scopes, since } of store.scan(consentRecords, {
      prefix: [caller.uid],
    })) {
      const app = await store.get(entityRecords, [client]);
      if (app) views.push({ client_id: app.id, name: String(app.attributes.name), scopes, since });
    }
    return views;
  }

  /** Ends all that the app holds for her, and has it ask again. */
  withdraw(caller: Requester, clientId: string): Promise<void> {
    requireScope(caller, 'manage');

    const { store, audit } = this.parts;
    const { domain, client, address } = caller;

    return store.transact(async (tx) => {
      const entity = await tx.find(entityRecords, 'clientId', [clientId]);
      if (!entity || !(await tx.get(consentRecords, [caller.uid, entity.uid]))) {
        throw new NotFound(`your consent to ${quote(clientId)}`);
      }

      await tx.delete(consentRecords, [caller.uid, entity.uid]);
      await revokeApp(tx, caller.uid, entity.uid);
      await audit.record(tx, {
        domain,
        event: 'consent.withdraw',
        actor: caller,
        client,
        address,
        entity,
      });
    });
  }

  async #renewed(
    tx: Transaction,
    user: Principal,
    client: Client,
    scopes: readonly string[],
  ): Promise<Consent> {
    const known = await tx.get(consentRecords, [user.uid, client.uid]);

    return {
      domain: user.domain,
      user: user.uid,
      client: client.uid,
      since: Date.now(),
      ...known,
      scopes: union(known?.scopes, scopes),
      expiresAt: this.parts.store.now() + REMEMBERED_MS,
    };
  }
}

function union(some: readonly string[] | undefined, more: readonly string[]): string[] {
  return [...new Set([...(some ?? []), ...more])];
}
