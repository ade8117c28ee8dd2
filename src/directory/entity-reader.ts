import { Forbidden } from '../errors.ts';
import type { JsonObject } from '../json.ts';
import type { Caller } from '../policy/context.ts';
import { USER } from '../policy/names.ts';
import { Access, bareView, type EntityView } from './access.ts';
import { type EntityRef, Lookup, nameOf } from './lookup.ts';
import type { Parts } from './parts.ts';
import { type Requester, requireUser } from './requester.ts';
import { requireScope, requireScopeToRead } from './scopes.ts';
import { type Criterion, search } from './search.ts';

/** Everything that leaves here is declassified for its caller. */
export class EntityReader {
  constructor(private readonly parts: Parts) {}

  async read(caller: Caller, ref: EntityRef): Promise<EntityView> {
    requireScopeToRead(caller, ref.type);

    const lookup = this.#lookupFor(caller);
    const entity = await lookup.existingEntity(ref);
    const view = (await Access.to(entity, caller, this.parts, lookup)).view(entity);

    if (!view) throw new Forbidden(`${nameOf(ref)}: you may not read it`);
    return view;
  }

  /** The caller's own entity, under her read policy. Which of it a token may pass on is not decided here. */
  async readSelf(caller: Requester): Promise<EntityView> {
    const lookup = this.#lookupFor(caller);
    const user = await lookup.existingEntity({ type: USER, id: caller.id });

    return (await Access.to(user, caller, this.parts, lookup)).view(user) ?? bareView(user);
  }

  async isSelf(caller: Requester, ref: EntityRef): Promise<boolean> {
    return (await this.#lookupFor(caller).entity(ref))?.uid === caller.uid;
  }

  /** In the order of their ids. */
  async *list(caller: Caller, type: string, afterId?: string): AsyncIterable<EntityView> {
    requireScopeToRead(caller, type);

    const lookup = this.#lookupFor(caller);
    for await (const entity of lookup.ofType(type, afterId)) {
      const view = (await Access.to(entity, caller, this.parts, lookup)).view(entity);
      if (view) yield view;
    }
  }

  search(caller: Caller, criteria: Criterion[]): AsyncIterable<EntityView> {
    requireScope(caller, 'entities:read');
    return search(this.parts, this.#lookupFor(caller), caller, criteria);
  }

  schemas(caller: Caller): JsonObject[] {
    requireScope(caller, 'entities:read');
    requireUser(caller);
    return this.parts.types.schemas;
  }

  #lookupFor(caller: Caller): Lookup {
    return new Lookup(this.parts, this.parts.store, caller);
  }
}
