import { belongsTo } from '../../directory/extensions.ts';
import { FIRST_DOMAIN, NO_NAMESPACE } from '../../directory/records.ts';
import type { Channel } from '../../directory/requester.ts';
import { deviceRequester, requesterFor } from '../../directory/requester.ts';
import { USER } from '../../policy/names.ts';
import type { Reader } from '../../store/store.ts';

// A capability is a decision of the policy engine, signed so that a device can check it offline.

import { randomUUID } from 'node:crypto';
import { type Capability, type RevocationList, signedBytes } from '../../client/capability.ts';
import { activePrincipal, holderOf, type Stamp, stampOf } from '../../directory/accounts.ts';
import { audit, type CallerWork, changeAs } from '../../directory/changes.ts';
import { decide } from '../../directory/decisions.ts';
import type { Parts } from '../../directory/parts.ts';
import { parseField } from '../../directory/questions.ts';
import { entityRecords, isActive } from '../../directory/records.ts';
import type { Requester } from '../../directory/requester.ts';
import { requireScope } from '../../directory/scopes.ts';
import { Forbidden, NotFound } from '../../errors.ts';
import type { Site } from '../../http/site.ts';
import { quote } from '../../json.ts';
import { inSeconds } from '../../oauth/tokens/jwts.ts';
import type { SigningKeys } from '../../oauth/tokens/signing-keys.ts';
import { isAdmin, type Target } from '../../policy/context.ts';
import { type Collection, collect } from '../../store/store.ts';
import type { CapabilityRequest } from './capability-request.ts';

interface Issued {
  id: string;
  domain: string;
  subject: Stamp;
  /** The user who answers for the holder: herself, or a device's owner. */
  user: Stamp;
  entity: Target;
  /** The community that the entity was in, if any. */
  namespace?: string;
  /** Those of the token that asked for it, which bind it where this server takes it. */
  channel?: Pick<Channel, 'client' | 'scopes'>;
  isRevoked: boolean;
  expiresAt: number;
}

export interface HeldCapability extends Pick<Capability, 'id' | 'de' | 'dt' | 'na'> {
  holder: string;
}

/** A device's clock may be behind, so a revocation is listed a while past its capability's end. */
const SLACK_SECONDS = 3600;

export const issuedRecords: Collection<Issued> = {
  name: 'capabilities',
  key: ({ id }) => [id],
  indexes: {
    party: {
      keys: ({ subject, user, entity, isRevoked }) =>
        isRevoked ? [] : [...new Set([subject.uid, user.uid, entity.uid])].map((uid) => [uid]),
    },
    revoked: { keys: ({ isRevoked }) => (isRevoked ? [[]] : []) },
  },
  expiresAt: ({ expiresAt }) => expiresAt,
};

async function answeringUser({ tx, caller }: CallerWork): Promise<Stamp> {
  if (caller.kind === 'user') return caller.stamp;

  const device = await tx.get(entityRecords, [caller.uid]);
  const owner = await activePrincipal(tx, await tx.get(entityRecords, [device?.owner.uid ?? '']));
  if (!owner) throw new Forbidden("the device's owner is not active");

  return stampOf(owner);
}

async function stillStands(
  parts: Parts,
  { subject, user, entity, namespace = NO_NAMESPACE }: Issued,
): Promise<boolean> {
  const { store: reader } = parts;
  const holder = await reader.get(entityRecords, [subject.uid]);
  const target = await reader.get(entityRecords, [entity.uid]);

  if (
    target?.namespace !== namespace ||
    (namespace && !(await belongsTo(parts, reader, namespace, user.uid)))
  )
    return false;

  return Boolean(holder && isActive(holder) && (await holderOf(reader, user)));
}

/** The holder of a capability that this server is shown, while the capability stands. */
export async function holderOfCapability(
  parts: Parts,
  id: string,
  address: string,
): Promise<Requester | undefined> {
  const { store } = parts;
  const issued = await store.get(issuedRecords, [id]);
  if (!issued?.channel || issued.isRevoked || !(await stillStands(parts, issued))) return undefined;

  const isStillOpen = (tx: Reader): Promise<boolean> => isUnrevoked(tx, id);
  const user = await holderOf(store, issued.subject);
  if (user) return requesterFor(user, { ...issued.channel, address, signIns: [], isStillOpen });

  const device = await store.get(entityRecords, [issued.subject.uid]);
  return device && device.type !== USER ? deviceRequester(device, address) : undefined;
}

export async function isUnrevoked(reader: Reader, id: string): Promise<boolean> {
  return (await reader.get(issuedRecords, [id]))?.isRevoked === false;
}

async function ownsNow({ parts, tx, caller }: CallerWork, { uid }: Target): Promise<boolean> {
  const { owner, namespace = NO_NAMESPACE } = (await tx.get(entityRecords, [uid])) ?? {};
  return (
    owner?.uid === caller.uid ||
    (owner?.uid === namespace && belongsTo(parts, tx, namespace, caller.uid))
  );
}

export class Capabilities {
  constructor(
    private readonly parts: Parts,
    private readonly keys: SigningKeys,
    private readonly site: Site,
  ) {}

  /** All of the rights or none, so a refused request uses up no counted action. */
  async issue(
    requester: Requester,
    { entity: ref, rights, seconds, holderKey }: CapabilityRequest,
  ): Promise<Capability> {
    const id = randomUUID();

    const { entity } = await changeAs(this.parts, requester, 'action', async (work) => {
      for (const action of new Set(rights.map(({ ac }) => ac))) {
        const refusal = await decide(work, {
          entity: ref,
          op: 'write',
          field: parseField(`actions.${action}`),
        });
        if (refusal) throw refusal;
      }

      const { uid, id: entityId, type, owner } = await work.lookup.existingEntity(ref);
      const expiresAt = this.parts.store.now() + (seconds + SLACK_SECONDS) * 1000;
      const { domain, stamp: subject } = work.caller;
      const record = {
        id,
        domain,
        subject,
        user: await answeringUser(work),
        entity: { uid, id: entityId, type, owner },
        namespace: work.lookup.namespaceOf(type),
        channel: { client: work.caller.client, scopes: work.caller.scopes },
        isRevoked: false,
        expiresAt,
      };

      await work.tx.put(issuedRecords, record);
      await audit(work, { event: 'capability.issue', entity: record.entity, detail: id });
      return record;
    });

    const now = inSeconds(Date.now());
    const about = { su: requester.uid, de: entity.id, dt: entity.type, do: entity.owner.id };

    // The same id and owner can stand for another device in another domain or community.
    const place = {
      ...(requester.domain !== FIRST_DOMAIN && { dm: requester.domain }),
      ...(requester.namespace && { dc: requester.namespace }),
    };
    const unsigned = {
      id,
      ii: now,
      is: this.site.issuer,
      ...about,
      ...place,
      ar: rights,
      nb: now,
      na: now + seconds,
      ...(holderKey && { del: holderKey }),
    };

    return { ...unsigned, si: await this.keys.signBytes(signedBytes(unsigned), seconds) };
  }

  /** Those that the caller holds, or that her devices hold, and that have not been revoked. */
  async *heldBy(caller: Requester, afterId?: string): AsyncIterable<HeldCapability> {
    requireScope(caller, 'entities:read');
    const { store } = this.parts;
    const range = { index: 'party', prefix: [caller.uid], after: afterId ? [afterId] : undefined };

    for await (const { id, subject, user, entity, expiresAt } of store.scan(issuedRecords, range)) {
      const left = expiresAt - SLACK_SECONDS * 1000 - store.now();
      const holder = await store.get(entityRecords, [subject.uid]);
      if (left <= 0 || !holder || ![subject.uid, user.uid].includes(caller.uid)) continue;

      yield {
        id,
        holder: holder.id,
        de: entity.id,
        dt: entity.type,
        na: inSeconds(Date.now() + left),
      };
    }
  }

  revoke(requester: Requester, id: string): Promise<void> {
    return changeAs(this.parts, requester, 'capability.revoke', async (work) => {
      const { caller, tx } = work;
      requireScope(caller, 'entities:write');

      const issued = await tx.get(issuedRecords, [id]);
      if (issued?.domain !== caller.domain) throw new NotFound(`the capability ${quote(id)}`);
      if (
        issued.subject.uid !== caller.uid &&
        !isAdmin(caller) &&
        !(await ownsNow(work, issued.entity))
      ) {
        throw new Forbidden("only its holder, the device's owner or an admin revokes a capability");
      }

      await tx.put(issuedRecords, { ...issued, isRevoked: true });
      await audit(work, { event: 'capability.revoke', entity: issued.entity, detail: id });
    });
  }

  /** A capability ends with its user's tokens, with its holder, with its target, and with her place in its community. */
  async revokeLapsed(uid: string): Promise<void> {
    const { store } = this.parts;

    const lapsed: Issued[] = [];
    for await (const issued of store.scan(issuedRecords, { index: 'party', prefix: [uid] })) {
      if (!(await stillStands(this.parts, issued))) lapsed.push(issued);
    }
    if (lapsed.length === 0) return;

    await store.transact(async (tx) => {
      for (const issued of lapsed) await tx.put(issuedRecords, { ...issued, isRevoked: true });
    });
  }

  async revocationList(): Promise<RevocationList> {
    const revoked = await collect(this.parts.store.scan(issuedRecords, { index: 'revoked' }));
    const unsigned = {
      is: this.site.issuer,
      ii: inSeconds(Date.now()),
      revoked: revoked.map(({ id }) => id),
    };

    return { ...unsigned, si: await this.keys.signBytes(signedBytes(unsigned), 0) };
  }
}
