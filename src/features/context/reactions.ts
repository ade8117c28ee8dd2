import { isDeepStrictEqual } from 'node:util';
import type { Work } from '../../directory/changes.ts';
import type { Lookup } from '../../directory/lookup.ts';
import { runConnections } from './connections/run.ts';
import type { ContextEntity } from './entities.ts';
import { attributesOf, contextWithUid, withName } from './entities.ts';
import type { Attribute } from './records.ts';
import { contextRecords } from './records.ts';
import { ruleSetsOn } from './sight.ts';
import { notifySubscribers } from './subscriptions/notify.ts';
import type { RuleSet } from './trust/records.ts';
import { ruleSetRecords } from './trust/records.ts';
import { assess, scoreAttribute } from './trust/score.ts';
import { allOf, watchersOf } from './watchers.ts';

// All that a change sets off, in the change's own transaction: scores, notifications, connections.

/** The connections that one change has set off so far. None runs twice, which cuts every loop. */
export type Cascade = Set<string>;

/** An entity's attributes around a change, its scores included. */
export interface Change {
  found: ContextEntity;
  before: Attribute[];
  after: Attribute[];
  /** The entity as it was. Absent for a subscriber who has heard nothing of it yet. */
  former?: ContextEntity;
}

interface Written {
  before: ContextEntity;
  after: ContextEntity;
  touched: readonly string[];
}

/** Stores the record, and resolves to the entity as it was written. */
export async function react(
  work: Work,
  { before, after, touched }: Written,
  cascade: Cascade = new Set(),
): Promise<ContextEntity> {
  const { tx, lookup, parts } = work;
  const watchers = await watchersOf(lookup, after.record);
  const found = { ...after, record: { ...after.record, watchers } };

  await tx.put(contextRecords, found.record);
  if (!parts.featuresOn.has('context')) return found;

  const outdated = await rescore(work, watchers.inputOf, found.entity.uid, touched);

  const changes = [await changeOf(lookup, found, outdated, before)];

  for (const uid of new Set(outdated.map(({ subject }) => subject.uid))) {
    const subject = uid !== found.entity.uid && (await contextWithUid(lookup, uid));
    if (subject) changes.push(await changeOf(lookup, subject, outdated));
  }

  // Notifications first, so that they are in the order of the changes.
  const watched = changes.filter((change) => change !== undefined);
  for (const change of watched) await notifySubscribers(work, change);
  for (const change of watched) await runConnections(work, change, cascade);

  return found;
}

/** Undefined if nobody watches. */
async function changeOf(
  lookup: Lookup,
  now: ContextEntity,
  outdated: RuleSet[],
  then = now,
): Promise<Change | undefined> {
  const watchers = await watchersOf(lookup, now.record);
  if (watchers.subscriptions.length + watchers.connections.length === 0) return undefined;

  const found = { ...now, record: { ...now.record, watchers } };
  const ruleSets = await ruleSetsOn(lookup, found.record);
  const earlier = ruleSets.map(
    (ruleSet) => outdated.find(({ id }) => id === ruleSet.id) ?? ruleSet,
  );
  const scores = (sets: RuleSet[]): Attribute[] =>
    sets.map((ruleSet) => scoreAttribute(ruleSet, ruleSet.published));

  return {
    found,
    before: [...attributesOf(then), ...scores(earlier)],
    after: [...attributesOf(now), ...scores(ruleSets)],
    former: then,
  };
}

/** Resolves to the rule sets whose score has changed, as they were. */
async function rescore(
  { tx, lookup }: Work,
  ids: string[],
  uid: string,
  touched: readonly string[],
): Promise<RuleSet[]> {
  const outdated: RuleSet[] = [];

  for (const ruleSet of await allOf(lookup, ruleSetRecords, ids)) {
    if (
      !ruleSet.rules.some(
        ({ entity, attribute }) => entity.uid === uid && touched.includes(attribute),
      )
    )
      continue;

    const { score, isComplete } = await assess(lookup, ruleSet);
    if (isDeepStrictEqual(ruleSet.published, { score, isComplete })) continue;

    await tx.put(ruleSetRecords, { ...ruleSet, published: { score, isComplete } });
    outdated.push(ruleSet);
  }
  return outdated;
}

/** The names of those that are new or different. As in Orion, one that is deleted sets nothing off. */
export function changedNames(before: Attribute[], after: Attribute[]): string[] {
  return after.flatMap((attribute) =>
    isDeepStrictEqual(withName(before, attribute.name), attribute) ? [] : attribute.name,
  );
}
