import type { Caller } from '../policy/context.ts';
import { isAdmin } from '../policy/context.ts';
import { belongsTo } from './extensions.ts';
import type { Governed } from './facts.ts';
import type { Lookup } from './lookup.ts';
import type { Parts } from './parts.ts';
import { canCall } from './questions.ts';
import { entityRecords, NO_NAMESPACE } from './records.ts';

// How belonging to a community changes a decision about one of its entities.

/** The owner of a community's entity that any member may write. Its uid is the community's. */
export const NO_OWNER = 'none';

export interface Parties {
  caller: Caller;
  entity: Governed;
}

/** The two as the entity's policies see them. Undefined for an outsider, who gets nothing. */
export async function withinCommunity(
  parts: Parts,
  lookup: Lookup,
  { caller, entity }: Parties,
): Promise<Parties | undefined> {
  const { reader } = lookup;
  const { namespace = NO_NAMESPACE, owner } = entity;

  if (caller.kind !== 'user') {
    const device = await reader.get(entityRecords, [caller.uid ?? '']);
    return device?.namespace === namespace && (await canCall(lookup, device))
      ? { caller, entity }
      : undefined;
  }
  if (!(await belongsTo(parts, reader, namespace, caller.uid ?? ''))) return undefined;

  // An admin is a member like any other here.
  const { role, ...attributes } = caller.attributes;
  return {
    caller: isAdmin(caller) ? { ...caller, attributes } : caller,
    entity:
      owner.uid === namespace
        ? { ...entity, owner: { uid: caller.uid ?? '', id: caller.id ?? '' } }
        : entity,
  };
}
