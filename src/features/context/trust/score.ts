import { Access } from '../../../directory/access.ts';
import type { MayRead } from '../../../directory/extensions.ts';
import { readingRights } from '../../../directory/facts.ts';
import type { Lookup } from '../../../directory/lookup.ts';
import type { EntityRecord } from '../../../directory/records.ts';
import { isActive } from '../../../directory/records.ts';
import type { Json } from '../../../json.ts';
import { own } from '../../../json.ts';
import type { Caller } from '../../../policy/context.ts';
import { compare } from '../comparison.ts';
import type { ContextEntity } from '../entities.ts';
import { contextWithUid, withName } from '../entities.ts';
import type { Attribute } from '../records.ts';
import { SCORE_PREFIX } from '../sight.ts';
import type { Rule, RuleSet, Score } from './records.ts';

export interface Reason {
  rule: Rule;
  state: 'passed' | 'failed' | 'stale' | 'missing';
  value?: Json;
  ageMs?: number;
}

export interface Assessment extends Score {
  reasons: Reason[];
}

/** The share of the weight whose rules pass. An input that is disabled, or hidden from its author, is missing. */
export async function assess(
  lookup: Lookup,
  { author, rules }: RuleSet,
  mayRead: MayRead = readingRights(lookup.parts, lookup),
  inPlaceOfStored?: ContextEntity,
): Promise<Assessment> {
  const isAble = isActive((await lookup.withUid(author.uid)) ?? { attributes: { active: false } });
  const reasons: Reason[] = [];

  for (const rule of rules) {
    const { uid } = rule.entity;
    const found =
      inPlaceOfStored?.entity.uid === uid ? inPlaceOfStored : await contextWithUid(lookup, uid);
    const isReadable =
      isAble &&
      found &&
      isActive(found.entity) &&
      (await mayRead(author.uid, found.entity, rule.attribute));

    reasons.push(isReadable ? reasonFor(rule, found, lookup.now) : { rule, state: 'missing' });
  }

  const weightOf = (some: Reason[]): number => some.reduce((sum, { rule }) => sum + rule.weight, 0);
  const share = weightOf(reasons.filter(({ state }) => state === 'passed')) / weightOf(reasons);

  return {
    score: Math.round(share * 1e6) / 1e6,
    isComplete: reasons.every(({ state }) => state === 'passed' || state === 'failed'),
    reasons,
  };
}

function reasonFor(rule: Rule, { entity, record }: ContextEntity, now: number): Reason {
  const note = withName(record.attributes, rule.attribute);
  const reported = own(entity.attributes, rule.attribute);
  const value = rule.metadata ? withName(note?.metadatas, rule.metadata)?.value : reported;
  const passes = compare(value, rule);
  if (!note || reported === undefined || passes === undefined) return { rule, state: 'missing' };

  const ageMs = now - note.reportedAt;
  if (ageMs > rule.maxAge.ms) return { rule, state: 'stale', value, ageMs };

  return { rule, state: passes ? 'passed' : 'failed', value, ageMs };
}

export function scoreName({ name }: Pick<RuleSet, 'name'>): string {
  return SCORE_PREFIX + name;
}

export function scoreAttribute(ruleSet: RuleSet, { score, isComplete }: Score): Attribute {
  const metadatas = [{ name: 'complete', type: 'boolean', value: String(isComplete) }];
  return { name: scoreName(ruleSet), type: 'float', value: String(score), metadatas };
}

/** Whether `mayRead` holds for the score and for every input. */
export async function isAllReadable(
  lookup: Lookup,
  ruleSet: RuleSet,
  mayRead: (entity: EntityRecord, attribute: string) => Promise<boolean>,
): Promise<boolean> {
  for (const { entity, attribute } of [
    { entity: ruleSet.subject, attribute: scoreName(ruleSet) },
    ...ruleSet.rules,
  ]) {
    const found = await lookup.withUid(entity.uid);
    if (!found || !(await mayRead(found, attribute))) return false;
  }
  return true;
}

/** `known` has the caller's access to entities by uid, and gains those that this works out. */
export function maySeeInputs(
  lookup: Lookup,
  caller: Caller,
  ruleSet: RuleSet,
  known = new Map<string, Access>(),
): Promise<boolean> {
  return isAllReadable(lookup, ruleSet, async (entity, attribute) => {
    const access = known.get(entity.uid) ?? (await Access.to(entity, caller, lookup.parts, lookup));

    known.set(entity.uid, access);
    return access.may('read', [attribute]);
  });
}
