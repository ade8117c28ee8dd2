import { Access } from '../../directory/access.ts';
import { adminWrittenIn } from '../../directory/domains.ts';
import type { Lookup } from '../../directory/lookup.ts';
import type { EntityRecord } from '../../directory/records.ts';
import { accountRecords } from '../../directory/records.ts';
import { callerFor } from '../../directory/requester.ts';
import { isScalar, own } from '../../json.ts';
import type { CompiledLock } from '../../policy/compile.ts';
import { guardsOf } from '../../policy/guards.ts';
import { ADMIN_WRITTEN, isFixed, SECRET_NAMES, USER } from '../../policy/names.ts';
import type { Field, PolicyTree } from '../../policy/tree.ts';
import { nodeAt } from '../../policy/tree.ts';

// The attributes that others may rely on: those that a user has no way to set herself.

import type { AttributeValue } from '../../client/privacy/credentials.ts';
import { ATTRIBUTE_NAME } from '../../client/privacy/formula.ts';

export type Assured = Record<string, AttributeValue>;

const NOT_FACTS = [...SECRET_NAMES, 'active', 'actions', 'policies', 'groups', 'domain'];

/** The same for all of a domain's users, in a fixed order. */
export async function assuredNames({ parts, reader, domain }: Lookup): Promise<string[]> {
  const tree = parts.policies.treeFor(USER, undefined, await adminWrittenIn(reader, domain));

  return [...tree.children.keys()]
    .filter(
      (name) => ATTRIBUTE_NAME.test(name) && !NOT_FACTS.includes(name) && !isFixed(USER, name),
    )
    .filter((name) => isOutOfReach(tree, name))
    .sort();
}

/** Without those that she wrote before they were locked, that her own policies let her write, or that are hidden from her. */
export async function assuredAttributesOf(lookup: Lookup, user: EntityRecord): Promise<Assured> {
  const access = await Access.to(user, callerFor(user), lookup.parts, lookup);
  const { vouched = [] } = (await lookup.reader.get(accountRecords, [user.uid])) ?? {};
  const assured: Assured = {};

  for (const name of await assuredNames(lookup)) {
    const value = own(user.attributes, name);
    const isFromAdmin =
      isOutOfReach(access.tree, name) && (ADMIN_WRITTEN.includes(name) || vouched.includes(name));

    if (isFromAdmin && isScalar(value) && value !== null && access.may('read', [name]))
      assured[name] = value;
  }
  return assured;
}

// The rules are read and not tried, since one that is shut now may open at another hour or through another app.
function isOutOfReach(tree: PolicyTree, name: string): boolean {
  const isForAdmins = (field: Field): boolean =>
    nodeAt(tree, field).policy.write.flows.every((locks) => locks.some(admitsOnlyAdmins));

  return isForAdmins([name]) && guardsOf(tree, [name]).some(isForAdmins);
}

function admitsOnlyAdmins({ use: { lock, args, not } }: CompiledLock): boolean {
  return (
    !not && (lock === 'closed' || (lock === 'attrEq' && args[0] === 'role' && args[1] === 'admin'))
  );
}
