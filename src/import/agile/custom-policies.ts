import { isDeepStrictEqual } from 'node:util';
import type { AgilePolicies } from '../../config/agile/policies.ts';
import { flowsIn } from '../../config/agile/policies.ts';
import type { Json, JsonObject } from '../../json.ts';
import { isObject, own } from '../../json.ts';
import { stockLocks } from '../../policy/locks/index.ts';
import { parsePolicy, WHOLE_ENTITY } from '../../policy/parse.ts';
import { EVERY_TYPE } from '../../policy/policy-set.ts';

// AGILE copies its defaults into each entity's record, and marks nothing as custom.

export function customPolicies(
  record: Json | undefined,
  type: string,
  defaults: AgilePolicies,
): JsonObject {
  const stored = own(record, 'pO');
  const custom: [string, Json][] = [];

  function walk(node: Json | undefined, path: string[]): void {
    const number = own(node, 's') ?? null;
    const policy = number === null ? undefined : own(own(own(stored, 'd'), String(number)), 'p');
    const field = path.join('.') || WHOLE_ENTITY;

    if (policy !== undefined && !isSame(policy, defaultOf(field, type, defaults)))
      custom.push([field, policy]);

    const children = own(node, 'p');
    for (const [name, child] of Object.entries(isObject(children) ? children : {}))
      walk(child, [...path, name]);
  }

  walk(own(stored, 'o'), []);
  return Object.fromEntries(custom);
}

function defaultOf(field: string, type: string, defaults: AgilePolicies): Json | undefined {
  const configured = (name: string): Json | undefined =>
    own(own(defaults, type), name) ?? own(defaults[EVERY_TYPE], name);

  // AGILE adds these by itself.
  if (field === 'groups' || field === 'entities')
    return configured(field) ?? configured(WHOLE_ENTITY);
  return /^policies(\.policies)+$/.test(field) ? [{ op: 'read' }] : configured(field);
}

function isSame(policy: Json, other: Json | undefined): boolean {
  return other !== undefined && isDeepStrictEqual(meaningOf(policy), meaningOf(other));
}

/** Leaves out what is spelling: the version's way to write a flow, and absent against empty. */
function meaningOf(policy: Json): unknown {
  try {
    return parsePolicy(flowsIn(policy) ?? policy, stockLocks);
  } catch {
    return policy;
  }
}
