// What the server stores about each capability, and the check of whether a capability is still
// live.

import {
  areSharesStanding,
  checkPermit,
  deviceRequester,
  type RequestChannel,
  type Requester,
  type SavedChange,
  type Work,
} from '../../directory/access/index.ts';
import { withoutQuota } from '../../directory/entities/index.ts';
import {
  entityRecords,
  isActive,
  isDeletedDomain,
  type Lookups,
  NO_DOMAIN,
  NO_NAMESPACE,
  type Permit,
  type Stamp,
} from '../../directory/records/index.ts';
import type { Target } from '../../policy/index.ts';
import {
  type Collection,
  chargedTo,
  collect,
  evenIfExpired,
  type Reader,
  type Store,
} from '../../store/index.ts';

/**
 * How long a capability's record outlives the capability. A device's clock may be behind, so a
 * revocation must stay on the list for a while after the capability has expired.
 */
export const CLOCK_SLACK_SECONDS = 3600;

/** The server's record of a capability that it has issued. */
export interface IssuedCapability {
  id: string;
  domain: string;
  /** The holder: a user, a device, or a random uid for an anonymous caller. */
  subject: Stamp;
  /**
   * The user who is responsible for the capability: the holder, or the owner of the device that
   * holds it. Absent if the holder is anonymous.
   */
  user?: Stamp;
  /** The target, on which the capability allows actions. */
  entity: Target;
  /** The community that the target was in when the capability was issued, if any. */
  namespace?: string;
  /**
   * When the user joined that community. A user who leaves and joins again has a different time.
   */
  joinedAt?: number;
  /**
   * The app, scopes and limit of the token that asked for the capability. They still bind the holder
   * when the capability is presented to this server.
   */
  channel?: Pick<RequestChannel, 'client' | 'scopes' | 'usedSecondFactor'> &
    Pick<Permit, 'app' | 'limit'>;
  /** The ids of the shares that allowed it, where the policies alone did not. */
  shares?: string[];
  isRevoked: boolean;
  expiresAt: number;
}

export const capabilityRecords: Collection<IssuedCapability> = {
  name: 'capabilities',
  isLasting: true,
  // A revocation must be kept for as long as the signed capability says that it is valid, so the
  // record gets back all the time that a wrong clock has ever taken.
  startedAt: () => 0,
  key: ({ id }) => [id],
  indexes: {
    party: {
      keys: ({ subject, user, entity, isRevoked }) =>
        isRevoked
          ? []
          : [...new Set([subject.uid, (user ?? subject).uid, entity.uid])].map((uid) => [uid]),
    },
    revoked: { keys: ({ isRevoked }) => (isRevoked ? [[]] : []) },
  },
  expiresAt: ({ expiresAt }) => expiresAt,
  charges: chargedTo(({ user }) => user?.uid),
  activityOf: ({ user, isRevoked }) =>
    user || isRevoked ? undefined : { actor: { uid: 'anonymous' }, kind: 'tokens' },
  // Devices check a capability offline, so its id must stay on the revocation list until it expires.
  remnantOf: ({ id, expiresAt }): IssuedCapability => ({
    id,
    domain: NO_DOMAIN,
    subject: { uid: '', epoch: 0 },
    entity: { uid: '', id: '', type: '', owner: { uid: '', id: '' } },
    isRevoked: true,
    expiresAt,
  }),
};

/**
 * Checks that a capability has not ended early, and returns its holder (none, if the holder is
 * anonymous). Returns undefined once it has ended. The result comes from the current records of the
 * holder, the target and the app, so a capability ends in the same commit that ends what it depends
 * on.
 */
export async function checkCapability(
  lookups: Lookups,
  reader: Reader,
  issued: IssuedCapability,
): Promise<{ holder?: Requester } | undefined> {
  const { subject, user, entity, joinedAt, channel, namespace = NO_NAMESPACE } = issued;
  if (issued.isRevoked || (await isDeletedDomain(reader, issued.domain))) return undefined;

  const target = await reader.get(entityRecords, [entity.uid]);
  if (target?.namespace !== namespace) return undefined;
  if (issued.shares && !(await areSharesStanding(lookups, reader, issued.shares))) return undefined;
  if (!user) return {};

  const permit = { user, joinedAt, app: channel?.app, limit: channel?.limit };
  const use = { scopes: ['entities:write'], namespace };
  const { caller } = await checkPermit(lookups, reader, permit, use, channel?.scopes);
  if (!caller) return undefined;
  if (subject.uid === user.uid)
    return {
      holder: {
        ...caller,
        usedSecondFactor: channel?.usedSecondFactor,
        admittedFrom: channel?.app?.admitted?.address,
      },
    };

  const device = await reader.get(entityRecords, [subject.uid]);
  const holder = device && isActive(device) ? deviceRequester(device) : undefined;
  return holder?.stamp.epoch === subject.epoch ? { holder } : undefined;
}

/** Whether the capability with this id exists, and has neither expired nor ended early. */
export async function isCapabilityLive(
  lookups: Lookups,
  reader: Reader,
  id: string,
): Promise<boolean> {
  const issued = await reader.get(capabilityRecords, [id]);
  return issued !== undefined && (await checkCapability(lookups, reader, issued)) !== undefined;
}

/**
 * Revokes the capabilities that an entity holds or is the target of, when the entity changes its
 * owner or its community. The decision to issue them depended on both.
 */
export async function revokeIfMoved({ tx }: Work, { before, after }: SavedChange): Promise<void> {
  if (before.namespace === after.namespace && before.owner.uid === after.owner.uid) return;

  const range = { index: 'party', prefix: [after.uid] };
  const affected = await collect(tx.scan(evenIfExpired(capabilityRecords), range));
  await withoutQuota(tx, async () => {
    for (const issued of affected) await tx.put(capabilityRecords, { ...issued, isRevoked: true });
  });
}

/**
 * The caller that a capability stands for when it is presented to this server. Returns undefined if
 * the capability has ended, or its holder is anonymous. It does not verify the signature.
 */
export async function holderOfCapability(
  store: Store,
  lookups: Lookups,
  id: string,
  address: string,
): Promise<Requester | undefined> {
  const issued = await store.get(capabilityRecords, [id]);
  const { holder } = (issued && (await checkCapability(lookups, store, issued))) ?? {};

  return holder && { ...holder, address, isStillOpen: (tx) => isCapabilityLive(lookups, tx, id) };
}
