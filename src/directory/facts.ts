import type { Answer } from '../policy/context.ts';
import type { MayRead } from './extensions.ts';
import { factSource } from './extensions.ts';
import { withinCommunity } from './standing.ts';

// What locks must know, and how a stored policy is tied to the things that it names.

import { Invalid } from '../errors.ts';
import { quote } from '../json.ts';
import type { Need } from '../policy/compile.ts';
import {
  type Caller,
  type Context,
  type Fact,
  type Facts,
  isNamed,
  type NamedFact,
  type Target,
} from '../policy/context.ts';
import type { Locks } from '../policy/lock.ts';
import type { FieldPolicies } from '../policy/parse.ts';
import { nodeAt, type PolicyTree } from '../policy/tree.ts';
import { usesOf } from './action-counts.ts';
import type { Lookup } from './lookup.ts';
import type { Parts } from './parts.ts';
import { entityRecords, groupRecords } from './records.ts';
import { callerFor } from './requester.ts';

export class MissingFact extends Invalid {}

export type Governed = Target & { policies?: FieldPolicies; namespace?: string };

type Sight = Extract<Fact, { kind: 'sight' }>;

/** Whether an author can read an attribute may hang on another author's policy, and so on. */
const SIGHT_DEPTH = 2;

/** Stands in `bound` for a name that nothing had. */
const NOBODY = '-';

export async function contextFor(
  parts: Parts,
  lookup: Lookup,
  tree: PolicyTree,
  { caller, entity }: { caller: Caller; entity: Governed },
  depth = 0,
): Promise<Context> {
  const facts: Facts = new Map();
  if (tree.needs.length === 0) return { caller, entity, facts, now: Date.now() };

  const mayRead = readingRights(parts, lookup, depth);
  const situation = { parts, lookup, caller, entity, mayRead: depth === 0 ? mayRead : undefined };

  async function authorSees({ author, of, attribute }: Sight): Promise<boolean> {
    // She has chosen to show all that a lock can see of her.
    if (of === 'caller' && caller.kind === 'anonymous') return true;

    const subject =
      of === 'entity' ? entity : await lookup.reader.get(entityRecords, [caller.uid ?? '']);

    return subject !== undefined && mayRead(author, subject, attribute);
  }

  async function answerTo(
    { source, args }: Extract<Fact, { kind: 'feature' }>,
    need: Need,
  ): Promise<Answer | null> {
    const { author } = need;
    const answer = (await factSource(parts, source)?.answer(situation, args, need)) ?? null;

    for (const reliance of answer?.restsOn ?? []) {
      if (author && !(await authorSees({ kind: 'sight', author, ...reliance })))
        return { ...answer, holds: undefined };
    }
    return answer;
  }

  for (const need of tree.needs) {
    const { fact, boundTo } = need;

    if (fact.kind === 'count')
      facts.set(fact, await usesOf(lookup.reader, entity, caller, fact.field));
    else if (fact.kind === 'sight') facts.set(fact, await authorSees(fact));
    else if (fact.kind === 'feature') facts.set(fact, await answerTo(fact, need));
    else facts.set(fact, (await find(lookup, fact, boundTo))?.uid ?? null);
  }
  return { caller, entity, facts, now: Date.now() };
}

/** It remembers its answers, so it is for one decision. */
export function readingRights(parts: Parts, lookup: Lookup, depth = 0): MayRead {
  const known = new Map<string, (attribute: string) => boolean>();

  async function sightOf(user: string, entity: Governed): Promise<(attribute: string) => boolean> {
    const reader = depth < SIGHT_DEPTH && (await lookup.reader.get(entityRecords, [user]));
    if (!reader) return () => false;

    const given = { caller: callerFor(reader), entity };
    const parties = entity.namespace ? await withinCommunity(parts, lookup, given) : given;
    if (!parties) return () => false;

    const tree = parts.policies.treeFor(entity.type, entity.policies);
    const context = await contextFor(parts, lookup, tree, parties, depth + 1);

    return (attribute) => nodeAt(tree, [attribute]).policy.read.allows(context);
  }

  return async (user, entity, attribute) => {
    const key = user + entity.uid;
    const maySee = known.get(key) ?? (await sightOf(user, entity));

    known.set(key, maySee);
    return maySee(attribute);
  };
}

/** Ties each thing that the policies name to today's holder of the name. */
export async function bindPolicies(
  lookup: Lookup,
  locks: Locks,
  policies: FieldPolicies,
): Promise<FieldPolicies> {
  const bound = structuredClone(policies);

  for (const use of Object.values(bound).flatMap((flows) => flows.flatMap((flow) => flow.locks))) {
    const lock = locks.get(use.lock);
    const facts = lock?.needs?.(lock.args(use.args)) ?? [];
    const [first] = facts.filter(isNamed);
    if (!first) continue;

    use.bound = [];
    for (const fact of facts)
      use.bound.push((isNamed(fact) && (await find(lookup, fact))?.uid) || NOBODY);

    if (use.bound.every((uid) => uid === NOBODY))
      throw new MissingFact(`${use.lock}: ${describe(first)} does not exist`);

    if (use.lock === 'hasId' && use.bound.filter((uid) => uid !== NOBODY).length > 1) {
      throw new Invalid(
        `hasId: a device and a sensor have that id; write "/device/${use.args[0]}" or "/sensor/${use.args[0]}"`,
      );
    }
  }
  return bound;
}

async function find(
  lookup: Lookup,
  fact: NamedFact,
  boundTo?: Need['boundTo'],
): Promise<{ uid?: string } | undefined> {
  if (fact.kind === 'feature')
    return { uid: await factSource(lookup.parts, fact.source)?.find?.(lookup, fact.args) };
  if (fact.kind === 'group')
    return boundTo ? lookup.reader.get(groupRecords, [boundTo]) : lookup.group(fact);
  if (boundTo) return lookup.reader.get(entityRecords, [boundTo]);

  return fact.kind === 'user' ? lookup.user(fact.id) : lookup.entity(fact);
}

function describe(fact: NamedFact): string {
  if (fact.kind === 'feature') return fact.names ?? fact.source;
  if (fact.kind === 'group') return `the group ${quote(fact.name)} of ${quote(fact.owner)}`;
  return `the ${fact.kind === 'user' ? 'user' : fact.type.slice(1)} ${quote(fact.id)}`;
}
