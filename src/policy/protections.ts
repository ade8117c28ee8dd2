// Rules that lie beneath every configuration and every entity's own policies.

import { type CompiledLock, type Rule, ruleOf } from './compile.ts';
import { isAdmin } from './context.ts';
import { ADMIN_WRITTEN, CLIENT, SECRET_NAMES, USER } from './names.ts';
import { childOf, growTo, type PolicyNode } from './tree.ts';

type Restatement = (configured: Rule) => Rule;

const BUILT_IN = { needs: [], restsOn: [], isBuiltIn: true };

const ADMIN: CompiledLock = {
  ...BUILT_IN,
  use: { lock: 'attrEq', args: ['role', 'admin'], not: false },
  state: ({ caller }) => isAdmin(caller),
  description: 'is an admin',
};

const OWNER: CompiledLock = {
  ...BUILT_IN,
  use: { lock: 'isOwner', args: [], not: false },
  state: ({ caller, entity }) => caller.uid === entity.owner.uid,
  description: 'owns the entity',
};

function alsoNeeding(required: CompiledLock): Restatement {
  const isSame = ({ use }: CompiledLock): boolean =>
    use.lock === required.use.lock && !use.not && String(use.args) === String(required.use.args);

  return ({ flows }) =>
    ruleOf(flows.map((locks) => [...locks.filter((lock) => !isSame(lock)), required]));
}

function restateBelow(node: PolicyNode, write: Restatement): void {
  node.policy = { ...node.policy, write: write(node.policy.write) };
  for (const child of node.children.values()) restateBelow(child, write);
}

export function protect(type: string, root: PolicyNode, alsoAdminWritten: readonly string[]): void {
  const restate = (field: string[], write: Restatement): void =>
    restateBelow(growTo(root, field), write);

  // No policy stops an admin from deleting or disabling an entity.
  restate(['actions', 'self'], ({ flows }) => ruleOf([...flows, [ADMIN]]));
  if (type === USER || type === CLIENT) {
    restate(['active'], () => ruleOf([[ADMIN]]));
    restate(['policies', 'active'], alsoNeeding(ADMIN));
  }

  for (const name of type === USER ? [...ADMIN_WRITTEN, ...alsoAdminWritten] : []) {
    // Her own policy from before it became admin-written must not keep admins out.
    restate([name], alsoAdminWritten.includes(name) ? () => ruleOf([[ADMIN]]) : alsoNeeding(ADMIN));
    restate(['policies', name], alsoNeeding(ADMIN));
  }

  for (const name of SECRET_NAMES) restate(['policies', name], alsoNeeding(OWNER));

  // A key stands in for the secret.
  if (type === CLIENT) {
    const secret = childOf(root, 'clientSecret').policy.write;
    restate(['jwks'], ({ flows }) =>
      ruleOf(flows.flatMap((own) => secret.flows.map((more) => [...own, ...more]))),
    );
  }
}
