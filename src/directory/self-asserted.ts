import { randomUUID } from 'node:crypto';
import { guardsOf } from '../policy/guards.ts';
import { isFixed, USER } from '../policy/names.ts';
import type { Field } from '../policy/tree.ts';
import { Access } from './access.ts';
import type { Lookup } from './lookup.ts';
import type { Parts } from './parts.ts';
import type { EntityRecord } from './records.ts';
import { NO_NAMESPACE } from './records.ts';
import { callerFor } from './requester.ts';

/** An entity that no policy names, and that nobody else owns. */
export function imagined(type: string, domain: string): EntityRecord {
  const self = { uid: randomUUID(), id: randomUUID() };
  return { ...self, type, owner: self, domain, namespace: NO_NAMESPACE, attributes: {} };
}

/** Tells which of her own attributes a plain user can set. */
export async function selfWrittenIn(
  parts: Parts,
  lookup: Lookup,
): Promise<(attribute: string) => boolean> {
  const user = imagined(USER, lookup.domain);
  const access = await Access.to(user, callerFor(user), parts, lookup);
  const mayWrite = (field: Field): boolean => access.may('write', field);

  // She can also give herself the right, if the attribute's policy is hers to change.
  return (attribute) =>
    attribute !== 'groups' &&
    !isFixed(USER, attribute) &&
    (mayWrite([attribute]) || guardsOf(access.tree, [attribute]).every(mayWrite));
}
