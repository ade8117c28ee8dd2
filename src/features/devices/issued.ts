import type { Stamp } from '../../directory/accounts.ts';
import { holderOf } from '../../directory/accounts.ts';
import type { Work } from '../../directory/changes.ts';
import type { Saved } from '../../directory/extensions.ts';
import { belongsTo } from '../../directory/extensions.ts';
import type { Parts } from '../../directory/parts.ts';
import { entityRecords, isActive, NO_NAMESPACE } from '../../directory/records.ts';
import type { Channel, Requester } from '../../directory/requester.ts';
import { deviceRequester, requesterFor } from '../../directory/requester.ts';
import type { AppTie } from '../../oauth/app-tie.ts';
import { isTieBroken } from '../../oauth/app-tie.ts';
import type { Target } from '../../policy/context.ts';
import { USER } from '../../policy/names.ts';
import type { Collection, Reader } from '../../store/store.ts';
import { collect } from '../../store/store.ts';

// What the server keeps of each capability, and how long one stands.

export interface Issued {
  id: string;
  domain: string;
  subject: Stamp;
  /** The user who answers for the holder: herself, or a device's owner. Absent if she gave no name. */
  user?: Stamp;
  entity: Target;
  /** The community that the entity was in, if any. */
  namespace?: string;
  /** Those of the token that asked for it, which bind it where this server takes it. */
  channel?: Pick<Channel, 'client' | 'scopes'> & { app?: AppTie };
  isRevoked: boolean;
  expiresAt: number;
}

export const issuedRecords: Collection<Issued> = {
  name: 'capabilities',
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
};

export async function stillStands(
  parts: Parts,
  { subject, user, entity, namespace = NO_NAMESPACE }: Issued,
): Promise<boolean> {
  const { store: reader } = parts;
  const holder = await reader.get(entityRecords, [subject.uid]);
  const target = await reader.get(entityRecords, [entity.uid]);

  if (target?.namespace !== namespace) return false;
  if (!user) return true;
  if (namespace && !(await belongsTo(parts, reader, namespace, user.uid))) return false;

  return Boolean(holder && isActive(holder) && (await holderOf(reader, user)));
}

/** A capability holds within one community, for its target and for a device that holds it. */
export async function revokeIfMoved({ tx }: Work, { before, after }: Saved): Promise<void> {
  if (before.namespace === after.namespace) return;

  for (const issued of await collect(
    tx.scan(issuedRecords, { index: 'party', prefix: [after.uid] }),
  ))
    await tx.put(issuedRecords, { ...issued, isRevoked: true });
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

  const { subject, channel } = issued;
  const isStillOpen = async (reader: Reader): Promise<boolean> =>
    (await isUnrevoked(reader, id)) && !(await isTieBroken(reader, subject.uid, channel.app));
  if (!(await isStillOpen(store))) return undefined;

  const user = await holderOf(store, issued.subject);
  if (user) return requesterFor(user, { ...issued.channel, address, signIns: [], isStillOpen });

  const device = await store.get(entityRecords, [issued.subject.uid]);
  return device && device.type !== USER ? deviceRequester(device, address) : undefined;
}

export async function isUnrevoked(reader: Reader, id: string): Promise<boolean> {
  return (await reader.get(issuedRecords, [id]))?.isRevoked === false;
}
