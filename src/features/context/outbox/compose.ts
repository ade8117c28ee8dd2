import { Lookup } from '../../../directory/lookup.ts';
import type { Parts } from '../../../directory/parts.ts';
import type { Site } from '../../../http/site.ts';
import type { Caller } from '../../../policy/context.ts';
import type { Available } from '../broker.ts';
import type { Connection } from '../connections/records.ts';
import { authorOf, connectionRecords } from '../connections/records.ts';
import type { ContextEntity } from '../entities.ts';
import { contextWithUid } from '../entities.ts';
import { contextResponse, NGSI_BASE, registrationResponses } from '../ngsi/answers.ts';
import { offersOf } from '../registrations.ts';
import type { Sight } from '../sight.ts';
import { sightOf } from '../sight.ts';
import type { Subscription } from '../subscriptions/records.ts';
import { subscriberOf, subscriptionRecords } from '../subscriptions/records.ts';
import type { Compose, Message } from './courier.ts';
import type { Letter, Snapshot } from './queue.ts';
import { dropQueue, endFeed } from './queue.ts';

// A letter becomes a message at the last moment, under its reader's rights of that moment.

export function composer(parts: Parts, site: Site): Compose {
  const { store } = parts;

  async function* visibleIn(
    { snapshots }: Letter,
    caller: Caller,
  ): AsyncIterable<[Snapshot, ContextEntity, Sight]> {
    const lookup = new Lookup(parts, store, caller);

    for (const snapshot of snapshots) {
      const found = await contextWithUid(lookup, snapshot.uid);
      const sight = found && (await sightOf(lookup, caller, found));
      if (found && sight) yield [snapshot, found, sight];
    }
  }

  async function responsesIn(letter: Letter, caller: Caller): Promise<object[]> {
    const responses: object[] = [];

    for await (const [snapshot, { record }, sight] of visibleIn(letter, caller)) {
      const attributes = await sight.filter(snapshot.attributes);
      if (attributes.length > 0) responses.push(contextResponse({ ...record, attributes }));
    }
    return responses;
  }

  async function availableIn(letter: Letter, caller: Caller, names: string[]): Promise<object[]> {
    const available: Available[] = [];

    for await (const [, found, { access }] of visibleIn(letter, caller))
      available.push({
        ...found.record,
        offers: offersOf(found, access, names, { now: store.now(), self: site.url(NGSI_BASE) }),
      });
    return registrationResponses(available);
  }

  async function notification(
    letter: Letter,
    subscription: Subscription,
  ): Promise<Message | undefined> {
    const { id, reference: url, attributes } = subscription;
    const caller = await subscriberOf(parts, store, subscription);
    if (!caller) return void (await store.transact((tx) => endFeed(tx, subscriptionRecords, id)));

    const isOfValues = subscription.kind === 'context';
    const responses = await (isOfValues
      ? responsesIn(letter, caller)
      : availableIn(letter, caller, attributes));
    const content = {
      [isOfValues ? 'contextResponses' : 'contextRegistrationResponses']: responses,
    };

    return responses.length > 0
      ? { url, body: { subscriptionId: id, originator: site.issuer, ...content } }
      : undefined;
  }

  async function webhookCall(letter: Letter, connection: Connection): Promise<Message | undefined> {
    const { id, name, action } = connection;
    const caller = await authorOf(store, connection);
    const contextResponses = caller ? await responsesIn(letter, caller) : [];

    if (!('webhook' in action) || contextResponses.length === 0) return undefined;
    return {
      url: action.webhook,
      body: { connectionId: id, name, originator: site.issuer, contextResponses },
    };
  }

  return async (letter) => {
    const subscription = await store.get(subscriptionRecords, [letter.feed]);
    if (subscription) return notification(letter, subscription);

    const connection = await store.get(connectionRecords, [letter.feed]);
    return connection
      ? webhookCall(letter, connection)
      : void (await store.transact((tx) => dropQueue(tx, letter.feed)));
  };
}
