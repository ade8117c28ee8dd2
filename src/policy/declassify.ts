import { isScalar, type Json, type JsonObject } from '../base/json.ts';
import type { Context } from './context.ts';
import type { PolicyNode } from './tree.ts';

/** What the caller may read of `value`, or undefined if that is nothing. */
export function declassify(node: PolicyNode, context: Context, value: Json): Json | undefined {
  const readable = node.policy.read.allows(context);
  if (node.children.size === 0 || isScalar(value)) return readable ? value : undefined;

  if (Array.isArray(value)) {
    const items = value
      .map((item) => declassify(node, context, item))
      .filter((item) => item !== undefined);
    return readable || items.length > 0 ? items : undefined;
  }

  // No stored value has a member named __proto__, so the members can be assigned.
  let members: JsonObject | undefined = readable ? {} : undefined;

  for (const [name, member] of Object.entries(value)) {
    const child = node.children.get(name);
    if (!child && !readable) continue;

    const shown = child ? declassify(child, context, member) : member;
    if (shown === undefined) continue;

    members ??= {};
    members[name] = shown;
  }
  return members;
}
