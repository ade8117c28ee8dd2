import type { CallerWork } from '../../../directory/changes.ts';
import { audit, changeAs } from '../../../directory/changes.ts';
import { Lookup } from '../../../directory/lookup.ts';
import type { Parts } from '../../../directory/parts.ts';
import type { Requester } from '../../../directory/requester.ts';
import { requireUser } from '../../../directory/requester.ts';
import { requireScope } from '../../../directory/scopes.ts';
import { checking, Invalid, NotFound } from '../../../errors.ts';
import { quote } from '../../../json.ts';
import type { Outbound } from '../../../outbound/outbound.ts';
import { collect } from '../../../store/store.ts';
import type { Duration } from '../durations.ts';
import { accessIfVisible, contextWithUid, newId } from '../entities.ts';
import type { Delivery, Snapshot } from '../outbox/queue.ts';
import { deliveryOf, endFeed, enqueue } from '../outbox/queue.ts';
import { contextLimits, SENSOR } from '../records.ts';
import type { Selector } from '../selectors.ts';
import { selected } from '../selectors.ts';
import { currentAttributes } from '../sight.ts';
import { noteNewWatcher } from '../watchers.ts';
import { snapshotFor } from './notify.ts';
import type { Subscription, Terms, WantedSubscription } from './records.ts';
import { subscriberFor, subscriberOf, subscriptionRecords } from './records.ts';

export interface SubscriptionView extends Omit<Subscription, 'subscriber' | 'expiresAt'> {
  app?: string;
  /** On the system clock. */
  expires: number;
  delivery: Delivery;
}

/** The capability that a request came with, which a subscription cannot outlast. */
export interface Warrant {
  id: string;
  leftMs: number;
}

export class Subscriptions {
  constructor(
    private readonly parts: Parts,
    private readonly outbound: Outbound,
  ) {}

  /** As in Orion, the first notification gives the values as they stand. */
  async subscribe(
    requester: Requester,
    wanted: WantedSubscription,
    warrant?: Warrant,
  ): Promise<Subscription> {
    requireSubscriber(requester);
    checking('reference', () => this.outbound.checkAddress(wanted.reference));

    const id = newId();
    const present = await this.#presentFor(requester, wanted);

    return changeAs(this.parts, requester, 'context.subscribe', async (work) => {
      const { tx, lookup, caller } = work;
      await requireRoom(work, wanted);

      const subscription = {
        ...wanted,
        ...lasting(lookup, wanted.duration, warrant),
        id,
        domain: lookup.domain,
        namespace: lookup.namespaceOf(SENSOR),
        subscriber: await subscriberFor(work, warrant?.id),
      };
      const snapshots: Snapshot[] = [];
      let bytes = 0;

      for (const uid of present) {
        const found = await contextWithUid(lookup, uid);
        const change = found && {
          found,
          before: [],
          after: await currentAttributes(lookup, found),
        };
        const snapshot = change && (await snapshotFor(lookup, caller, subscription, change));

        bytes += JSON.stringify(snapshot ?? '').length;
        if (snapshots.length > 0 && bytes > contextLimits.backlogBytes) break;
        if (snapshot) snapshots.push(snapshot);
      }

      await tx.put(subscriptionRecords, subscription);
      await noteNewWatcher(work);
      if (snapshots.length > 0) await enqueue(work, id, snapshots);

      await audit(work, { event: 'context.subscribe', detail: new URL(wanted.reference).host });
      return subscription;
    });
  }

  /** A new duration counts from now. `approve` may refuse, knowing what it is about. */
  change(
    requester: Requester,
    id: string,
    terms: Partial<Terms>,
    approve: Approval,
    warrant?: Warrant,
  ): Promise<Subscription> {
    return changeAs(this.parts, requester, 'context.subscribe', async (work) => {
      const before = await ownSubscription(work, id, approve);
      const { triggers = before.triggers, throttling = before.throttling, duration } = terms;
      const renewal = duration && {
        ...lasting(work.lookup, duration, warrant),
        subscriber: await subscriberFor(work, warrant?.id),
      };
      const after = { ...before, triggers, throttling, ...renewal };

      await work.tx.put(subscriptionRecords, after);
      return after;
    });
  }

  cancel(requester: Requester, id: string, approve?: Approval): Promise<void> {
    return changeAs(this.parts, requester, 'context.unsubscribe', async (work) => {
      const { reference } = await ownSubscription(work, id, approve);

      await endFeed(work.tx, subscriptionRecords, id);
      await audit(work, { event: 'context.unsubscribe', detail: new URL(reference).host });
    });
  }

  /** Her own, in every community. */
  async *list(caller: Requester, afterId?: string): AsyncIterable<SubscriptionView> {
    requireSubscriber(caller);
    requireScope(caller, 'manage');
    const { store } = this.parts;

    for await (const one of store.scan(subscriptionRecords, {
      index: 'party',
      prefix: [caller.uid],
      after: afterId ? [afterId] : undefined,
    })) {
      const { subscriber, expiresAt, ...shown } = one;
      if (!(await subscriberOf(this.parts, store, one))) continue;

      yield {
        ...shown,
        app: subscriber.app?.id,
        expires: Date.now() + expiresAt - store.now(),
        delivery: await deliveryOf(store, one.id),
      };
    }
  }

  // A pattern may look at many entities, which is too slow for a transaction.
  async #presentFor(caller: Requester, { entities }: WantedSubscription): Promise<string[]> {
    const lookup = new Lookup(this.parts, this.parts.store, caller);
    const uids: string[] = [];

    for await (const { entity } of selected(lookup, entities)) {
      if (await accessIfVisible(lookup, caller, entity)) uids.push(entity.uid);
      if (uids.length === contextLimits.entitiesInFirstNotification) break;
    }
    return uids;
  }
}

type Approval = (subscription: Subscription) => void;

function requireSubscriber(caller: Requester): void {
  requireScope(caller, 'entities:read');
  requireUser(caller);
}

function lasting(
  { now }: Lookup,
  wanted: Duration,
  warrant?: Warrant,
): Pick<Subscription, 'duration' | 'expiresAt'> {
  const seconds = Math.floor((warrant?.leftMs ?? Infinity) / 1000);
  const duration =
    wanted.ms > seconds * 1000 ? { text: `PT${seconds}S`, ms: seconds * 1000 } : wanted;

  return { duration, expiresAt: now + duration.ms };
}

async function requireRoom(
  { tx, caller, parts }: CallerWork,
  wanted: WantedSubscription,
): Promise<void> {
  const { subscriptionsPerUser, subscribedPatternsPerUser } = contextLimits;
  const patternsOf = ({ entities }: WantedSubscription): Selector[] =>
    entities.filter(({ isPattern }) => isPattern);
  const isFull = (held: Subscription[]): boolean =>
    held.length >= subscriptionsPerUser ||
    [wanted, ...held].flatMap(patternsOf).length > subscribedPatternsPerUser;

  const stored = await collect(
    tx.scan(subscriptionRecords, { index: 'party', prefix: [caller.uid] }),
  );
  if (!isFull(stored)) return;

  const live: Subscription[] = [];
  for (const one of stored) {
    if (await subscriberOf(parts, tx, one)) live.push(one);
    else await endFeed(tx, subscriptionRecords, one.id);
  }

  if (isFull(live))
    throw new Invalid(
      `a user has at most ${subscriptionsPerUser} subscriptions, with ${subscribedPatternsPerUser} patterns among them`,
    );
}

/** One app cannot touch another's, unless it may manage her account. */
async function ownSubscription(
  { tx, caller, parts }: CallerWork,
  id: string,
  approve?: Approval,
): Promise<Subscription> {
  requireSubscriber(caller);

  const found = await tx.get(subscriptionRecords, [id]);
  const { user, app } = found?.subscriber ?? {};
  const isHers =
    user?.uid === caller.uid && (app?.id === caller.client || caller.scopes.includes('manage'));

  if (!found || !isHers || !(await subscriberOf(parts, tx, found)))
    throw new NotFound(`the subscription ${quote(id)}`);
  approve?.(found);
  return found;
}
