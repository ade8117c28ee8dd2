// Issues, lists and revokes capabilities. A capability is a decision of the policy engine, signed
// so that a device can check it offline.

import { randomUUID } from 'node:crypto';
import type { AuditLog } from '../../audit/index.ts';
import { Forbidden } from '../../base/index.ts';
import { type Capability, canonicalBytes } from '../../client/capability.ts';
import {
  Access,
  admittedUntil,
  audit,
  type CallerWork,
  describeRefusal,
  issuePermit,
  parseField,
  type Requester,
  requesterFor,
  type Work,
} from '../../directory/access/index.ts';
import type { Changes } from '../../directory/entities/index.ts';
import { decide } from '../../directory/policies/index.ts';
import {
  activePrincipal,
  entityRecords,
  FIRST_DOMAIN,
  type Lookups,
  nameOf,
  type Permit,
} from '../../directory/records/index.ts';
import type { Site } from '../../http/index.ts';
import { inSeconds, type SigningKeys } from '../../oauth/index.ts';
import type { Caller, Field } from '../../policy/index.ts';
import type { Store } from '../../store/index.ts';
import {
  CLOCK_SLACK_SECONDS,
  capabilityRecords,
  type IssuedCapability,
} from './capability-records.ts';
import type { CapabilityRequest } from './capability-request.ts';
import { endOfCapability, sharesBehind } from './capability-window.ts';
import { type HeldCapability, heldCapabilities, revokeCapability } from './held-capabilities.ts';

/** The `actions.*` fields that the caller must be allowed to write, each once. */
function actionFieldsOf({ rights }: CapabilityRequest): Field[] {
  return [...new Set(rights.map(({ ac }) => ac))].map((action) => parseField(`actions.${action}`));
}

/** A request that has been allowed. `na` is the latest expiry that its rules allow, in seconds. */
type AllowedRequest = CapabilityRequest & { na: number };

/** Shortens a request, so that the capability is over by `end` on the system clock. */
function endingBy(end: number, request: CapabilityRequest, now: number): AllowedRequest {
  const na = Math.floor(end / 1000);
  const seconds = Math.min(request.seconds, na - inSeconds(now));
  if (seconds < 1)
    throw new Forbidden(`${nameOf(request.entity)}: the time in which you may do this is over`);

  return { ...request, seconds, na };
}

/**
 * Issues the permit that keeps a capability alive. When a device asks, the permit is that of the
 * device's owner.
 */
async function permitFor(work: CallerWork, seconds: number): Promise<Permit> {
  const { tx, caller, lookup } = work;
  const until = lookup.now + (seconds + CLOCK_SLACK_SECONDS) * 1000;
  if (caller.kind === 'user') return issuePermit(work, until);

  const device = await tx.get(entityRecords, [caller.uid]);
  const owner = await activePrincipal(tx, await tx.get(entityRecords, [device?.owner.uid ?? '']));
  if (!owner) throw new Forbidden("the device's owner is not active");

  const { namespace } = caller;
  return issuePermit(
    { ...work, caller: requesterFor(owner, { namespace, scopes: [], signIns: [] }) },
    until,
  );
}

/**
 * Issues, lists and revokes capabilities.
 *
 * @example
 * const body = { de: 'door', type: '/device', ar: [{ ac: 'open', re: '*' }] };
 * const capability = await capabilities.issue(req.caller, parseCapabilityRequest(body));
 */
export class Capabilities {
  constructor(
    private readonly store: Store,
    private readonly lookups: Lookups,
    private readonly changes: Changes,
    private readonly audit: AuditLog,
    private readonly keys: SigningKeys,
    private readonly site: Site,
  ) {}

  /**
   * Issues a capability if the caller may perform every action that it names. If one action is
   * refused, so is the whole request, and none of the counted actions is used up. The capability
   * ends no later than the window of any rule that allowed it, the app's `actions.login` included.
   */
  async issue(requester: Requester, wanted: CapabilityRequest): Promise<Capability> {
    const { issued, request } = await this.changes.as(requester, 'action', async (work) => {
      const { caller, lookup } = work;
      const { stamp: subject, client, scopes, usedSecondFactor } = caller;
      const entity = await lookup.entity(wanted.entity);
      const allowed: [Access, Field][] = [];

      for (const field of actionFieldsOf(wanted)) {
        // This is loaded first, because the decision may spend the last use that a rule allows.
        const access = entity && (await Access.to(entity, caller, lookup));

        const refusal = await decide(work, { entity: wanted.entity, op: 'write', field });
        if (refusal) throw refusal;
        if (access) allowed.push([access, field]);
      }

      const ends = allowed.map(([access, field]) => endOfCapability(access, field));
      const permit = await permitFor(work, wanted.seconds);
      const end = Math.min(...ends, await admittedUntil(work, permit));
      const request = endingBy(end, wanted, lookup.systemTime);

      const lastsUntil = Math.min(end, lookup.systemTime + request.seconds * 1000);
      const shares = allowed.flatMap(([access, field]) => sharesBehind(access, field, lastsUntil));

      const { user, joinedAt, app, limit } = permit;
      const holder = {
        subject,
        user,
        joinedAt,
        channel: { client, scopes, usedSecondFactor, app, limit },
        shares: shares.length > 0 ? [...new Set(shares)] : undefined,
      };
      const record = await this.#saveRecord(work, request, holder);

      await audit(work, { event: 'capability.issue', entity: record.entity, detail: record.id });
      return { issued: record, request };
    });

    return this.#sign(issued, request);
  }

  /**
   * Issues a capability to an anonymous caller, who has only proved some attributes. It expires no
   * later than `notAfter`, in seconds. The caller's network address is not recorded, since it could
   * identify the caller.
   */
  async issueAnonymously(
    caller: Caller,
    wanted: CapabilityRequest,
    notAfter: number,
  ): Promise<Capability> {
    const request = {
      ...wanted,
      seconds: Math.min(wanted.seconds, notAfter - Math.ceil(this.store.now() / 1000)),
    };
    const subject = { uid: randomUUID(), epoch: 0 };
    const by = {
      domain: caller.domain,
      actor: { uid: subject.uid, id: 'anonymous', type: '/anonymous' },
    };
    const detail = `write, showing ${Object.keys(caller.attributes).join(', ') || 'nothing'}`;

    const result = await this.store.transact(async (tx) => {
      const work = this.changes.workIn(tx, caller);
      const { lookup } = work;
      const entity = await lookup.entity(request.entity);
      if (!entity) return undefined;

      const access = await Access.to(entity, caller, lookup);
      const denied = actionFieldsOf(request).find((field) => !access.may('write', field));
      const denial = denied && access.denial('write', denied);
      const { reason } = denial ? await describeRefusal(lookup, caller, denial) : {};

      for (const field of denied ? [denied] : actionFieldsOf(request)) {
        await this.audit.record(tx, {
          ...by,
          event: 'action',
          outcome: denied ? 'denied' : 'allowed',
          entity,
          field: field.join('.'),
          detail,
          reason,
        });
      }
      if (denied) return undefined;

      const ends = actionFieldsOf(request).map((field) => endOfCapability(access, field));
      const allowed = endingBy(Math.min(...ends), request, lookup.systemTime);

      const record = await this.#saveRecord(work, allowed, { subject });
      await this.audit.record(tx, { ...by, event: 'capability.issue', entity, detail: record.id });
      return { record, allowed };
    });
    if (!result)
      throw new Forbidden(`${nameOf(request.entity)}: the shown attributes do not allow this`);

    return this.#sign(result.record, result.allowed);
  }

  async #saveRecord(
    { tx, lookup }: Work,
    request: CapabilityRequest,
    holder: Pick<IssuedCapability, 'subject' | 'user' | 'joinedAt' | 'channel' | 'shares'>,
  ): Promise<IssuedCapability> {
    const { uid, id, type, owner } = await lookup.existingEntity(request.entity);
    const record = {
      id: randomUUID(),
      domain: lookup.domain,
      ...holder,
      entity: { uid, id, type, owner },
      namespace: lookup.namespaceOf(type),
      isRevoked: false,
      expiresAt: lookup.now + (request.seconds + CLOCK_SLACK_SECONDS) * 1000,
    };

    await tx.put(capabilityRecords, record);
    return record;
  }

  async #sign(
    { id, subject, entity, domain, namespace }: IssuedCapability,
    { rights, seconds, na, holderKey }: AllowedRequest,
  ): Promise<Capability> {
    const now = inSeconds(this.store.systemTime());
    const about = { su: subject.uid, de: entity.id, dt: entity.type, do: entity.owner.id };
    // A device in another domain or community can have the same id and owner, so the capability
    // names its domain and community too.
    const location = {
      ...(domain !== FIRST_DOMAIN && { dm: domain }),
      ...(namespace && { dc: namespace }),
    };
    const unsigned = {
      id,
      ii: now,
      is: this.site.issuer,
      ...about,
      ...location,
      ar: rights,
      nb: now,
      na: Math.min(now + seconds, na),
      ...(holderKey && { del: holderKey }),
    };

    return { ...unsigned, si: await this.keys.signBytes(canonicalBytes(unsigned), seconds) };
  }

  heldBy(caller: Requester, afterId?: string): AsyncIterable<HeldCapability> {
    return heldCapabilities(this.store, this.lookups, caller, afterId);
  }

  revoke(requester: Requester, id: string): Promise<void> {
    return this.changes.as(requester, 'capability.revoke', (work) => revokeCapability(work, id));
  }
}
