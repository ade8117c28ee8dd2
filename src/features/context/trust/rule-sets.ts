import { Forbidden, type Json, type JsonObject, NotFound, quote } from '../../../base/index.ts';
import {
  Access,
  audit,
  type CallerWork,
  type Requester,
  requireUser,
  SELF_ACTION,
} from '../../../directory/access/index.ts';
import type { Changes } from '../../../directory/entities/index.ts';
import { type Lookup, type Lookups, requireScope } from '../../../directory/records/index.ts';
import { foldName } from '../../../policy/index.ts';
import type { Store } from '../../../store/index.ts';
import { SENSOR } from '../records.ts';
import { isDevice } from '../value-paths.ts';
import { noteNewWatcher } from '../watchers.ts';
import { draftRuleSet } from './draft-rule-set.ts';
import { findRuleSet, type Rule, type RuleSet, ruleSetRecords } from './records.ts';
import { assessRuleSet, maySeeInputs, type RuleResult, scoreName } from './score.ts';

/** A rule set as the API and the console show it, with its current score and each rule's result. */
export interface RuleSetView {
  name: string;
  owner: string;
  entity: string;
  /** Given only if the entity is a device. */
  entityType?: string;
  /** The context attribute that holds the score. */
  attribute: string;
  score: number;
  complete: boolean;
  rules: (Omit<Rule, 'entity' | 'maxAge'> & {
    entity: string;
    maxAge: string;
    state: RuleResult['state'];
    reported?: Json;
    ageSeconds?: number;
  })[];
}

/**
 * Creates, reads and deletes the rule sets that give context entities their trust scores.
 *
 * @example
 * await ruleSets.create(caller, { name: 'phone', entity: 'phone-1', preset: 'gait' });
 * const { score } = await ruleSets.read(caller, 'phone');
 */
export class RuleSets {
  constructor(
    private readonly store: Store,
    private readonly lookups: Lookups,
    private readonly changes: Changes,
  ) {}

  create(requester: Requester, given: JsonObject): Promise<RuleSetView> {
    return this.changes.as(requester, 'trust.create', async (work) => {
      const { tx, lookup, caller } = work;
      requireUser(caller);
      requireScope(caller, 'entities:write');
      requireScope(caller, 'entities:read');

      const drafted = await draftRuleSet(work, given);
      const { score, isComplete } = await assessRuleSet(lookup, drafted);
      const ruleSet = { ...drafted, published: { score, isComplete } };

      await tx.put(ruleSetRecords, ruleSet);
      await noteNewWatcher(work);
      await auditRuleSetEvent(work, ruleSet, 'trust.create');
      return viewOf(lookup, ruleSet);
    });
  }

  async read(caller: Requester, name: string): Promise<RuleSetView> {
    const lookup = this.#lookupFor(caller);
    const ruleSet = await findRuleSet(lookup, name);

    if (!ruleSet || !(await isShownTo(lookup, caller, ruleSet)))
      throw new NotFound(`the rule set ${quote(name)}`);
    return viewOf(lookup, ruleSet);
  }

  async *list(caller: Requester, afterName?: string): AsyncIterable<RuleSetView> {
    const lookup = this.#lookupFor(caller);
    const range = {
      index: 'name',
      prefix: [lookup.domain, lookup.namespaceOf(SENSOR)],
      after: afterName ? [foldName(afterName)] : undefined,
    };

    for await (const ruleSet of this.store.scan(ruleSetRecords, range))
      if (await isShownTo(lookup, caller, ruleSet)) yield await viewOf(lookup, ruleSet);
  }

  /** The caller's own rule sets, in every community. */
  writtenBy(caller: Requester): ReturnType<typeof ownRuleSets> {
    requireUser(caller);
    requireScope(caller, 'entities:read');
    return ownRuleSets(this.store, this.lookups, caller);
  }

  /**
   * Deletes a rule set. Its author may do so, and so may anyone who could delete the entity that it
   * scores.
   */
  delete(requester: Requester, name: string): Promise<void> {
    return this.changes.as(requester, 'trust.delete', async (work) => {
      const { tx, lookup, caller } = work;
      requireUser(caller);
      requireScope(caller, 'entities:write');

      const ruleSet = await findRuleSet(lookup, name);
      const subject = ruleSet && (await lookup.withUid(ruleSet.subject.uid));
      if (!ruleSet || !subject) throw new NotFound(`the rule set ${quote(name)}`);

      if (
        ruleSet.author.uid !== caller.uid &&
        !(await Access.to(subject, caller, lookup)).may('write', SELF_ACTION)
      )
        throw new Forbidden("only its author, its entity's owner or an admin deletes a rule set");

      await tx.delete(ruleSetRecords, [ruleSet.id]);
      await auditRuleSetEvent(work, ruleSet, 'trust.delete');
    });
  }

  #lookupFor(caller: Requester): Lookup {
    requireUser(caller);
    requireScope(caller, 'entities:read');
    return this.lookups.for(caller);
  }
}

/** Lists the rule sets that the caller wrote, in every community. */
export async function* ownRuleSets(
  store: Store,
  lookups: Lookups,
  caller: Requester,
): AsyncIterable<RuleSetView & { community?: string }> {
  for await (const ruleSet of store.scan(ruleSetRecords, {
    index: 'party',
    prefix: [caller.uid],
  })) {
    const view = await viewOf(lookups.for(caller.domain), ruleSet);
    yield { ...view, community: ruleSet.namespace || undefined };
  }
}

/**
 * Whether the caller may see a rule set. Its author always may, since the score is computed with
 * the author's rights and so reveals nothing new.
 */
async function isShownTo(lookup: Lookup, caller: Requester, ruleSet: RuleSet): Promise<boolean> {
  return ruleSet.author.uid === caller.uid || maySeeInputs(lookup, caller, ruleSet);
}

async function auditRuleSetEvent(
  work: CallerWork,
  { name, subject }: RuleSet,
  event: string,
): Promise<void> {
  await audit(work, { event, entity: await work.lookup.withUid(subject.uid), detail: name });
}

async function viewOf(lookup: Lookup, ruleSet: RuleSet): Promise<RuleSetView> {
  const { score, isComplete, reasons } = await assessRuleSet(lookup, ruleSet);
  const subject = await lookup.withUid(ruleSet.subject.uid);

  return {
    name: ruleSet.name,
    owner: ruleSet.author.id,
    entity: ruleSet.subject.id,
    entityType: subject && isDevice(subject) ? subject.type : undefined,
    attribute: scoreName(ruleSet),
    score,
    complete: isComplete,
    rules: reasons.map(({ rule, state, value, ageMs }) => ({
      ...rule,
      entity: rule.entity.id,
      maxAge: rule.maxAge.text,
      state,
      reported: value,
      ageSeconds: ageMs === undefined ? undefined : Math.floor(ageMs / 1000),
    })),
  };
}
