import { Forbidden, NotFound, quote } from '../../base/index.ts';
import type { Capability } from '../../client/capability.ts';
import {
  audit,
  type CallerWork,
  isLimitedToList,
  limitedMessage,
  limitReaches,
  type Requester,
} from '../../directory/access/index.ts';
import {
  entityRecords,
  type Lookups,
  NO_NAMESPACE,
  requireScope,
} from '../../directory/records/index.ts';
import { inSeconds } from '../../oauth/index.ts';
import { isAdmin, type Target } from '../../policy/index.ts';
import { evenIfExpired, type Store } from '../../store/index.ts';
import { CLOCK_SLACK_SECONDS, capabilityRecords, checkCapability } from './capability-records.ts';

/**
 * A capability as it is listed for its holder: its id, the device's id (`de`) and type (`dt`), and
 * when it expires (`na`, in seconds).
 */
export interface HeldCapability extends Pick<Capability, 'id' | 'de' | 'dt' | 'na'> {
  /** The id of the user or device that holds the capability. */
  holder: string;
}

/** Lists the live capabilities that the caller or the caller's devices hold. */
export async function* heldCapabilities(
  store: Store,
  lookups: Lookups,
  caller: Requester,
  afterId?: string,
): AsyncIterable<HeldCapability> {
  requireScope(caller, 'entities:read');

  const range = { index: 'party', prefix: [caller.uid], after: afterId ? [afterId] : undefined };

  for await (const issued of store.scan(capabilityRecords, range)) {
    const { id, subject, user, entity, expiresAt } = issued;
    const left = store.expiryOf(expiresAt) - CLOCK_SLACK_SECONDS * 1000 - store.now();
    if (left <= 0 || ![subject.uid, user?.uid].includes(caller.uid)) continue;
    if (isLimitedToList(caller) && !limitReaches(caller, issued.channel)) continue;

    const { holder } = (await checkCapability(lookups, store, issued)) ?? {};
    const na = inSeconds(store.systemTime() + left);
    if (holder) yield { id, holder: holder.id, de: entity.id, dt: entity.type, na };
  }
}

/**
 * Revokes a capability, for its holder, the target's owner or an admin. Revoking it again does
 * nothing.
 */
export async function revokeCapability(work: CallerWork, id: string): Promise<void> {
  const { caller, tx } = work;
  requireScope(caller, 'entities:write');

  const issued = await tx.get(evenIfExpired(capabilityRecords), [id]);
  if (issued?.domain !== caller.domain) throw new NotFound(`the capability ${quote(id)}`);
  if (
    issued.subject.uid !== caller.uid &&
    !isAdmin(caller) &&
    !(await ownsTarget(work, issued.entity))
  ) {
    throw new Forbidden("only its holder, the device's owner or an admin revokes a capability");
  }
  if (caller.limit && (issued.subject.uid !== caller.uid || !limitReaches(caller, issued.channel)))
    throw new Forbidden(limitedMessage('revoke a capability that another grant gave'));

  if (issued.isRevoked) return;

  await tx.put(capabilityRecords, { ...issued, isRevoked: true });
  await audit(work, { event: 'capability.revoke', entity: issued.entity, detail: id });
}

/**
 * Whether the caller owns the capability's target at this moment. Every member of a community
 * counts as the owner of an entity that belongs to the community as a whole.
 */
async function ownsTarget({ lookup, tx, caller }: CallerWork, { uid }: Target): Promise<boolean> {
  const { owner, namespace = NO_NAMESPACE } = (await tx.get(entityRecords, [uid])) ?? {};
  return (
    owner?.uid === caller.uid ||
    (owner?.uid === namespace && lookup.isMember(namespace, caller.uid))
  );
}
