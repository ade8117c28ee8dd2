import { Access } from '../../directory/access.ts';
import type { Work } from '../../directory/changes.ts';
import { belongsTo } from '../../directory/extensions.ts';
import { Lookup, nameOf } from '../../directory/lookup.ts';
import { FIRST_DOMAIN, NO_NAMESPACE } from '../../directory/records.ts';
import { tieToApp } from '../../oauth/app-tie.ts';
import type { Caller } from '../../policy/context.ts';
import type { Field } from '../../policy/tree.ts';
import type { Issued } from './issued.ts';
import { issuedRecords, stillStands } from './issued.ts';

// A capability is a decision of the policy engine, signed so that a device can check it offline.

import { randomUUID } from 'node:crypto';
import { type Capability, type RevocationList, signedBytes } from '../../client/capability.ts';
import { activePrincipal, type Stamp, stampOf } from '../../directory/accounts.ts';
import { audit, type CallerWork, changeAs } from '../../directory/changes.ts';
import { decide } from '../../directory/decisions.ts';
import type { Parts } from '../../directory/parts.ts';
import { parseField } from '../../directory/questions.ts';
import { entityRecords } from '../../directory/records.ts';
import type { Requester } from '../../directory/requester.ts';
import { requireScope } from '../../directory/scopes.ts';
import { Forbidden, NotFound } from '../../errors.ts';
import type { Site } from '../../http/site.ts';
import { quote } from '../../json.ts';
import { inSeconds } from '../../oauth/tokens/jwts.ts';
import type { SigningKeys } from '../../oauth/tokens/signing-keys.ts';
import { isAdmin, type Target } from '../../policy/context.ts';
import { collect } from '../../store/store.ts';
import type { CapabilityRequest } from './capability-request.ts';

export interface HeldCapability extends Pick<Capability, 'id' | 'de' | 'dt' | 'na'> {
  holder: string;
}

/** A device's clock may be behind, so a revocation is listed a while past its capability's end. */
const SLACK_SECONDS = 3600;

function fieldsOf({ rights }: CapabilityRequest): Field[] {
  return [...new Set(rights.map(({ ac }) => ac))].map((action) => parseField(`actions.${action}`));
}

async function answeringUser({ tx, caller }: CallerWork): Promise<Stamp> {
  if (caller.kind === 'user') return caller.stamp;

  const device = await tx.get(entityRecords, [caller.uid]);
  const owner = await activePrincipal(tx, await tx.get(entityRecords, [device?.owner.uid ?? '']));
  if (!owner) throw new Forbidden("the device's owner is not active");

  return stampOf(owner);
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
  async issue(requester: Requester, request: CapabilityRequest): Promise<Capability> {
    const issued = await changeAs(this.parts, requester, 'action', async (work) => {
      const { stamp: subject, client, scopes } = work.caller;

      for (const field of fieldsOf(request)) {
        const refusal = await decide(work, { entity: request.entity, op: 'write', field });
        if (refusal) throw refusal;
      }

      const holder = {
        subject,
        user: await answeringUser(work),
        channel: { client, scopes, app: await tieToApp(work) },
      };
      const record = await this.#keep(work, request, holder);

      await audit(work, { event: 'capability.issue', entity: record.entity, detail: record.id });
      return record;
    });

    return this.#signed(issued, request);
  }

  /** For a caller who has proved attributes alone. Her address is recorded nowhere, since that could name her. */
  async issueAnonymously(
    caller: Caller,
    wanted: CapabilityRequest,
    notAfter: number,
  ): Promise<Capability> {
    const { parts } = this;
    const request = {
      ...wanted,
      seconds: Math.min(wanted.seconds, notAfter - Math.ceil(parts.store.now() / 1000)),
    };
    const subject = { uid: randomUUID(), epoch: 0 };
    const by = {
      domain: caller.domain,
      actor: { uid: subject.uid, id: 'anonymous', type: '/anonymous' },
    };
    const detail = `write, showing ${Object.keys(caller.attributes).join(', ') || 'nothing'}`;

    const issued = await parts.store.transact(async (tx) => {
      const lookup = new Lookup(parts, tx, caller);
      const entity = await lookup.entity(request.entity);
      if (!entity) return undefined;

      const access = await Access.to(entity, caller, parts, lookup);
      const denied = fieldsOf(request).find((field) => !access.wouldAllow('write', field));

      for (const field of denied ? [denied] : fieldsOf(request)) {
        await parts.audit.record(tx, {
          ...by,
          event: 'action',
          outcome: denied ? 'denied' : 'allowed',
          entity,
          field: field.join('.'),
          detail,
        });
      }
      if (denied) return undefined;

      const record = await this.#keep({ parts, tx, lookup }, request, { subject });
      await parts.audit.record(tx, { ...by, event: 'capability.issue', entity, detail: record.id });
      return record;
    });
    if (!issued)
      throw new Forbidden(`${nameOf(request.entity)}: the shown attributes do not allow this`);

    return this.#signed(issued, request);
  }

  async #keep(
    { tx, lookup }: Work,
    request: CapabilityRequest,
    holder: Pick<Issued, 'subject' | 'user' | 'channel'>,
  ): Promise<Issued> {
    const { uid, id, type, owner } = await lookup.existingEntity(request.entity);
    const record = {
      id: randomUUID(),
      domain: lookup.domain,
      ...holder,
      entity: { uid, id, type, owner },
      namespace: lookup.namespaceOf(type),
      isRevoked: false,
      expiresAt: lookup.now + (request.seconds + SLACK_SECONDS) * 1000,
    };

    await tx.put(issuedRecords, record);
    return record;
  }

  async #signed(
    { id, subject, entity, domain, namespace }: Issued,
    { rights, seconds, holderKey }: CapabilityRequest,
  ): Promise<Capability> {
    const now = inSeconds(Date.now());
    const about = { su: subject.uid, de: entity.id, dt: entity.type, do: entity.owner.id };
    // The same id and owner can stand for another device in another domain or community.
    const place = {
      ...(domain !== FIRST_DOMAIN && { dm: domain }),
      ...(namespace && { dc: namespace }),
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
      if (left <= 0 || !holder || ![subject.uid, user?.uid].includes(caller.uid)) continue;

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
