import type { Stamp } from '../../../directory/accounts.ts';
import { activePrincipal, holderOf, stampOf } from '../../../directory/accounts.ts';
import type { CallerWork } from '../../../directory/changes.ts';
import { belongsTo } from '../../../directory/extensions.ts';
import type { Parts } from '../../../directory/parts.ts';
import { entityRecords } from '../../../directory/records.ts';
import { callerFor } from '../../../directory/requester.ts';
import { Unauthenticated } from '../../../errors.ts';
import { consentRecords } from '../../../oauth/consents.ts';
import type { Caller } from '../../../policy/context.ts';
import type { Collection, Reader } from '../../../store/store.ts';
import { isUnrevoked } from '../../devices/capabilities.ts';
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
  /** `since` tells her consent to the app from any that she gives after withdrawing it. */
  app?: { id: string; stamp: Stamp; since?: number };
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

export async function subscriberFor(
  { tx, caller }: CallerWork,
  capability?: string,
): Promise<Subscriber> {
  const { client, stamp: user } = caller;
  const app = client
    ? await activePrincipal(tx, await tx.find(entityRecords, 'clientId', [client]))
    : undefined;
  if (client && !app) throw new Unauthenticated('the app is disabled or deleted');

  const consent = app && (await tx.get(consentRecords, [user.uid, app.uid]));
  return {
    user,
    capability,
    app: app && { id: app.id, stamp: stampOf(app), since: consent?.since },
  };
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
  if (app && !(await holderOf(reader, app.stamp))) return undefined;
  if (
    app?.since &&
    app.since !== (await reader.get(consentRecords, [user.uid, app.stamp.uid]))?.since
  )
    return undefined;

  return { ...callerFor(user, app?.id, ['entities:read']), namespace: namespace || undefined };
}
