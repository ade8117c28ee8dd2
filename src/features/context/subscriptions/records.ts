import type { Stamp } from '../../../directory/accounts.ts';
import { holderOf } from '../../../directory/accounts.ts';
import type { CallerWork } from '../../../directory/changes.ts';
import { belongsTo } from '../../../directory/extensions.ts';
import type { Parts } from '../../../directory/parts.ts';
import { callerFor } from '../../../directory/requester.ts';
import type { AppTie } from '../../../oauth/app-tie.ts';
import { isTieBroken, tieToApp } from '../../../oauth/app-tie.ts';
import type { Caller } from '../../../policy/context.ts';
import type { Collection, Reader } from '../../../store/store.ts';
import { memberRecords } from '../../communities/records.ts';
import { isUnrevoked } from '../../devices/issued.ts';
import type { Duration } from '../durations.ts';
import type { Selector } from '../selectors.ts';

export interface Terms {
  /** The attributes whose change sets it off. With none, any does. */
  triggers: string[];
  duration: Duration;
  throttling?: Duration;
}

export interface WantedSubscription extends Terms {
  kind: 'context' | 'availability';
  entities: Selector[];
  /** Those that a notification carries. With none, all. */
  attributes: string[];
  reference: string;
}

export interface Subscription extends WantedSubscription {
  id: string;
  domain: string;
  namespace: string;
  subscriber: Subscriber;
  expiresAt: number;
}

/** A subscription outlasts the token that made it, and ends with what stood behind that token. */
export interface Subscriber {
  user: Stamp;
  app?: AppTie;
  /** Tells her membership of the community from a later one. */
  joinedAt?: number;
  capability?: string;
}

/** Stands in the index for a pattern. No id is empty. */
export const ANY_ID = '';

export const subscriptionRecords: Collection<Subscription> = {
  name: 'subscriptions',
  cached: true,
  key: ({ id }) => [id],
  indexes: {
    entity: {
      keys: ({ domain, namespace, entities }) =>
        [...new Set(entities.map(({ id, isPattern }) => (isPattern ? ANY_ID : id)))].map((id) => [
          domain,
          namespace,
          id,
        ]),
    },
    party: { keys: ({ subscriber }) => [[subscriber.user.uid]] },
  },
  expiresAt: ({ expiresAt }) => expiresAt,
};

export async function subscriberFor(work: CallerWork, capability?: string): Promise<Subscriber> {
  const { stamp: user, namespace } = work.caller;

  return {
    user,
    capability,
    app: await tieToApp(work),
    joinedAt: await timeOfJoining(work.tx, namespace, user),
  };
}

async function timeOfJoining(
  reader: Reader,
  namespace: string | undefined,
  { uid }: Stamp,
): Promise<number | undefined> {
  return namespace ? (await reader.get(memberRecords, [namespace, uid]))?.joinedAt : undefined;
}

/** Undefined once she has lost the standing with which she subscribed. */
export async function subscriberOf(
  parts: Parts,
  reader: Reader,
  { subscriber, namespace }: Subscription,
): Promise<Caller | undefined> {
  const { app, capability } = subscriber;
  const user = await holderOf(reader, subscriber.user);

  if (!user || (namespace && !(await belongsTo(parts, reader, namespace, user.uid))))
    return undefined;
  if (capability && !(await isUnrevoked(reader, capability))) return undefined;
  if (subscriber.joinedAt !== (await timeOfJoining(reader, namespace, subscriber.user)))
    return undefined;
  if (await isTieBroken(reader, user.uid, app)) return undefined;

  return { ...callerFor(user, app?.id, ['entities:read']), namespace: namespace || undefined };
}
