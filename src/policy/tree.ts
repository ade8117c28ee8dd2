import { compilePolicy, type Need, type Policy } from './compile.ts';
import { WHOLE_ENTITY } from './parse.ts';

/** The names that lead to an attribute. List positions are no part of it. */
export type Field = readonly string[];

export interface PolicyNode {
  /** The deepest policy on the path to here. */
  policy: Policy;
  children: Map<string, PolicyNode>;
}

/** Most fields have no node of their own, and a new map for each would slow every decision. */
const NO_CHILDREN: PolicyNode['children'] = new Map();

export interface PolicyTree extends PolicyNode {
  /** Those that are written, as they are written. */
  policies: Policy[];
  needs: Need[];
}

const DENY_ALL = compilePolicy([], new Map(), { field: WHOLE_ENTITY, source: 'nowhere' });

export function buildTree(policies: ReadonlyMap<string, Policy>): PolicyTree {
  const root: PolicyTree = {
    policy: policies.get(WHOLE_ENTITY) ?? DENY_ALL,
    children: new Map(),
    policies: [...policies.values()],
    needs: [...policies.values()].flatMap((policy) => policy.needs),
  };

  // Parents first, so that a node made on the way inherits its final policy.
  for (const [field, policy] of [...policies].sort(([a], [b]) => a.length - b.length)) {
    if (field !== WHOLE_ENTITY) growTo(root, field.split('.')).policy = policy;
  }
  return root;
}

export const ALL_DENIED: PolicyTree = buildTree(new Map());

export function growTo(root: PolicyNode, field: Field): PolicyNode {
  return field.reduce((node, name) => {
    const child = node.children.get(name) ?? { policy: node.policy, children: new Map() };
    node.children.set(name, child);
    return child;
  }, root);
}

export function childOf(node: PolicyNode, name: string): PolicyNode {
  return node.children.get(name) ?? { policy: node.policy, children: NO_CHILDREN };
}

export function nodeAt(root: PolicyNode, field: Field): PolicyNode {
  let node = root;

  for (const name of field) {
    const child = node.children.get(name);
    if (!child) return childOf(node, name);
    node = child;
  }
  return node;
}

/** The node at a field, and each one below it that has a policy of its own. */
export function descendants(root: PolicyNode, field: Field): [Field, PolicyNode][] {
  const node = nodeAt(root, field);
  return [
    [field, node],
    ...[...node.children.keys()].flatMap((name) => descendants(root, [...field, name])),
  ];
}
