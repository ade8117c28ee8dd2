import type { CallerWork } from '../../directory/changes.ts';
import { changeAs } from '../../directory/changes.ts';
import { Lookup } from '../../directory/lookup.ts';
import type { Parts } from '../../directory/parts.ts';
import type { Requester } from '../../directory/requester.ts';
import { requireScope } from '../../directory/scopes.ts';
import type { Caller } from '../../policy/context.ts';
import { selectedBubbles } from './bubbles.ts';
import type { Duration } from './durations.ts';
import { accessIfVisible, among } from './entities.ts';
import type { Attribute } from './records.ts';
import type { Offer, WantedRegistration } from './registrations.ts';
import { offersOf, register } from './registrations.ts';
import type { EntityName } from './reports.ts';
import type { Selector } from './selectors.ts';
import { selected } from './selectors.ts';
import { currentAttributes, ownerAttribute, sightOf } from './sight.ts';
import type { UpdatedElement } from './updates.ts';
import { type UPDATE_ACTIONS, update } from './updates.ts';

// Reading and writing context, for the routes and the console.

export interface ShownElement extends EntityName {
  attributes: Attribute[];
}

export interface Available extends EntityName {
  offers: (Offer | { attributes: Attribute[]; providingApplication: string })[];
}

export class Broker {
  /** `self` is the address under which this server offers what it holds. */
  constructor(
    private readonly parts: Parts,
    private readonly self: string,
  ) {}

  /** With `names`, an entity that has none of those attributes is left out. */
  async *query(
    caller: Caller,
    selectors: Selector[],
    names: string[],
    afterId?: string,
  ): AsyncIterable<ShownElement> {
    const lookup = this.#reading(caller);

    for await (const found of selected(lookup, selectors, afterId)) {
      const sight = await sightOf(lookup, caller, found);
      if (!sight) continue;

      const { id, type } = found.record;
      const all = [
        ...(await sight.filter(await currentAttributes(lookup, found))),
        ...ownerAttribute(found.entity),
      ];
      const attributes = among(all, names);

      if (attributes.length > 0 || names.length === 0) yield { id, type, attributes };
    }
    yield* this.#bubbles(lookup, caller, selectors, names);
  }

  async *discover(
    caller: Caller,
    selectors: Selector[],
    names: string[],
  ): AsyncIterable<Available> {
    const lookup = this.#reading(caller);
    const { self } = this;

    for await (const found of selected(lookup, selectors)) {
      const access = await accessIfVisible(lookup, caller, found.entity);
      const offers = access ? offersOf(found, access, names, { now: lookup.now, self }) : [];

      if (offers.length > 0) yield { id: found.record.id, type: found.record.type, offers };
    }

    for await (const { attributes, ...bubble } of this.#bubbles(lookup, caller, selectors, names))
      yield { ...bubble, offers: [{ attributes, providingApplication: self }] };
  }

  update(
    caller: Requester,
    action: (typeof UPDATE_ACTIONS)[number],
    element: UpdatedElement,
  ): Promise<void> {
    return this.#writing(caller, 'entity.update', (work) => update(work, action, element));
  }

  /** All of them or none. Resolves to the registration's id. */
  register(
    caller: Requester,
    wanted: WantedRegistration[],
    duration: Duration,
    replaced?: string,
  ): Promise<string> {
    return this.#writing(caller, 'context.register', (work) =>
      register(work, wanted, duration, replaced),
    );
  }

  async *#bubbles(
    lookup: Lookup,
    caller: Caller,
    selectors: Selector[],
    names: string[],
  ): AsyncIterable<ShownElement> {
    for await (const bubble of selectedBubbles(lookup, caller, selectors)) {
      const attributes = among(bubble.attributes, names);
      if (attributes.length > 0) yield { ...bubble, attributes };
    }
  }

  #reading(caller: Caller): Lookup {
    requireScope(caller, 'entities:read');
    return new Lookup(this.parts, this.parts.store, caller);
  }

  #writing<R>(
    caller: Requester,
    event: string,
    change: (work: CallerWork) => Promise<R>,
  ): Promise<R> {
    return changeAs(this.parts, caller, event, (work) => {
      requireScope(work.caller, 'entities:write');
      return change(work);
    });
  }
}
