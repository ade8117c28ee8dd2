import { randomUUID } from 'node:crypto';
import { Forbidden } from '../errors.ts';
import { isAdmin } from '../policy/context.ts';
import { guardsOf } from '../policy/guards.ts';
import { type Finding, lint } from '../policy/lint.ts';
import { GROUP, isFixed, USER } from '../policy/names.ts';
import { type Field, nodeAt } from '../policy/tree.ts';
import { Access } from './access.ts';
import { contextFor, type Governed } from './facts.ts';
import type { EntityRef } from './lookup.ts';
import { Lookup, nameOf } from './lookup.ts';
import type { Parts } from './parts.ts';
import { type EntityRecord, entityRecords, FIRST_DOMAIN, NO_NAMESPACE } from './records.ts';
import type { Requester } from './requester.ts';
import { callerFor } from './requester.ts';
import { requireScope } from './scopes.ts';

export interface PlacedFinding extends Finding {
  where: string;
  /** Absent for a configured policy. */
  entity?: EntityRef;
}

export interface PolicyCheck {
  findings: PlacedFinding[];
  /** False if it stopped at `mostEntities`. */
  isComplete: boolean;
}

/** Lints the configured policies of each type, and each entity's own. With no asker, the operator asks. */
export async function checkPolicies(
  parts: Parts,
  asker?: Requester,
  mostEntities = Infinity,
): Promise<PolicyCheck> {
  if (asker) requireScope(asker, 'manage');
  if (asker && !isAdmin(asker)) throw new Forbidden('only an admin checks all policies');

  const lookup = new Lookup(parts, parts.store, asker?.domain ?? FIRST_DOMAIN);
  const user = imagined(USER);
  const caller = callerFor(user);

  const userTree = parts.policies.treeFor(USER);
  const aboutHerself = await contextFor(parts, lookup, userTree, { caller, entity: user });
  const mayWrite = (field: Field): boolean =>
    nodeAt(userTree, field).policy.write.allows(aboutHerself);

  // She can also give herself the right, if the attribute's policy is hers to change.
  const isSelfWritten = (attribute: string): boolean =>
    attribute !== 'groups' &&
    !isFixed(USER, attribute) &&
    (mayWrite([attribute]) || guardsOf(userTree, [attribute]).every(mayWrite));

  const found = new Map<string, PlacedFinding>();

  async function check(
    entity: Governed,
    source: 'entity' | 'type' | 'every type',
    where: string,
  ): Promise<void> {
    const tree = parts.policies.treeFor(entity.type, entity.policies);
    const stranger = await contextFor(parts, lookup, tree, { caller, entity });
    const ref = source === 'entity' ? { type: entity.type, id: entity.id } : undefined;
    const access = asker && ref && (await Access.to(entity, asker, parts, lookup));

    for (const finding of lint(tree, {
      stranger,
      isSelfWritten,
      isOwn: ({ origin }) => origin.source === source,
    })) {
      // A finding quotes its policy, which an owner may have hidden even from admins.
      if (access && !access.may('read', ['policies', ...finding.field.split('.')])) continue;
      found.set(JSON.stringify([where, finding]), { where, entity: ref, ...finding });
    }
  }

  for (const type of [...parts.types.schemas.map(({ id }) => String(id)), GROUP]) {
    await check(imagined(type), 'every type', 'the configuration, for every type');
    await check(imagined(type), 'type', `the configuration, for ${type}`);
  }

  let checked = 0;
  for await (const entity of parts.store.scan(entityRecords, {
    index: 'withPolicies',
    prefix: [lookup.domain],
  })) {
    if (++checked > mostEntities) break;
    await check(entity, 'entity', nameOf(entity));
  }
  return { findings: [...found.values()], isComplete: checked <= mostEntities };
}

/** An entity that no policy names, and that nobody else owns. */
function imagined(type: string): EntityRecord {
  const self = { uid: randomUUID(), id: randomUUID() };
  return {
    ...self,
    type,
    owner: self,
    domain: FIRST_DOMAIN,
    namespace: NO_NAMESPACE,
    attributes: {},
  };
}
