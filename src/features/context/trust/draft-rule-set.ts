// Checks the body of a request for a new rule set, and turns it into a record.

import { randomUUID } from 'node:crypto';
import {
  asText,
  blameField,
  Conflict,
  checkingField,
  Invalid,
  isObject,
  type Json,
  type JsonObject,
  ownMember,
  quote,
  Refusal,
  rejectUnknownKeys,
} from '../../../base/index.ts';
import type { Access, CallerWork } from '../../../directory/access/index.ts';
import { foldName, isAdmin } from '../../../policy/index.ts';
import { collect } from '../../../store/index.ts';
import { isContextName } from '../attribute-names.ts';
import { parseComparison } from '../comparison.ts';
import { parseDuration } from '../durations.ts';
import { type ContextEntity, visibleContext } from '../entities.ts';
import { checkReadingName, nameIn } from '../input.ts';
import { ruleSetsScoring } from '../readable.ts';
import { contextLimits, SENSOR } from '../records.ts';
import { fieldsOf, isDevice, isOfDevice } from '../value-paths.ts';
import { PRESETS } from './presets.ts';
import { findRuleSet, type Rule, type RuleSet, ruleSetRecords } from './records.ts';
import { scoreName } from './score.ts';

const DEFAULT_MAX_AGE = 'PT1H';

/** The record for a new rule set of the caller's. It is not stored, and its score is still 0. */
export async function draftRuleSet(work: CallerWork, given: JsonObject): Promise<RuleSet> {
  const { tx, lookup, caller } = work;
  const { ruleSetsPerUser } = contextLimits;
  rejectUnknownKeys(given, ['name', 'entity', 'rules', 'preset']);

  const name = nameIn(given, 'name');
  if (!/^[\p{L}\p{N}][\p{L}\p{N} _-]{0,63}$/u.test(name))
    throw new Invalid('a name has up to 64 letters, digits, spaces, - and _').withField('name');

  const subject = await visibleContext(
    lookup,
    caller,
    nameIn(given, 'entity'),
    readingOfSubject(given) ?? scoreName({ name }),
  ).catch(blameField('entity'));
  checkingField('entity', () => subject.access.require('write', [scoreName({ name })]));

  if (await findRuleSet(lookup, name))
    throw new Conflict(`the rule set ${quote(name)} already exists`).withField('name');
  const onSubject = await ruleSetsScoring(lookup, subject.record);
  if (onSubject.some((other) => foldName(other.name) === foldName(name)))
    throw new Conflict(`the entity already has a score ${quote(name)}`).withField('name');
  const byCaller = await collect(tx.scan(ruleSetRecords, { index: 'party', prefix: [caller.uid] }));
  if (byCaller.length >= ruleSetsPerUser)
    throw new Invalid(`a user has at most ${ruleSetsPerUser} rule sets`);

  const rules: Rule[] = [];
  for (const rule of rulesIn(given))
    rules.push(await parseRule(work, rule, subject).catch(blameRules));

  return {
    id: randomUUID(),
    domain: lookup.domain,
    namespace: lookup.namespaceOf(SENSOR),
    name,
    author: { uid: caller.uid, id: caller.id },
    isNamedByAdmin: isAdmin(caller),
    subject: { uid: subject.entity.uid, id: subject.entity.id },
    rules,
    published: { score: 0, isComplete: false },
  };
}

/** A rule's attribute such as `readings.battery`, which shows that the scored entity is a device. */
function readingOfSubject({ rules, entity }: JsonObject): string | undefined {
  return (Array.isArray(rules) ? rules : [])
    .filter((rule) => (ownMember(rule, 'entity') ?? entity) === entity)
    .map((rule) => asText(ownMember(rule, 'attribute')))
    .find(isOfDevice);
}

function blameRules(error: unknown): never {
  throw error instanceof Refusal ? Object.assign(error, { field: 'rules' }) : error;
}

/** The body's own rules, or those of its preset. The body must give exactly one of the two. */
function rulesIn({ rules, preset }: JsonObject): Json[] {
  const chosen =
    rules === undefined ? ownMember(PRESETS, asText(preset)) : preset === undefined && rules;
  if (Array.isArray(chosen) && chosen.length > 0 && chosen.length <= contextLimits.rulesPerSet)
    return chosen;

  throw new Invalid(
    `give either "rules", a list of 1 to ${contextLimits.rulesPerSet}, or a "preset" of ${Object.keys(PRESETS).join(', ')}`,
  ).withField('rules');
}

async function parseRule(
  { lookup, caller }: CallerWork,
  given: Json,
  subject: ContextEntity & { access: Access },
): Promise<Rule> {
  if (!isObject(given)) throw new Invalid('a rule is an object');
  rejectUnknownKeys(given, ['entity', 'attribute', 'metadata', 'op', 'value', 'weight', 'maxAge']);

  const { op = 'eq', value, weight = 1, maxAge = DEFAULT_MAX_AGE } = given;
  if (typeof weight !== 'number' || weight < 1e-6 || weight > 1e6)
    throw new Invalid('"weight" must be a number above 0, and at most 1000000');

  const attribute = nameIn(given, 'attribute');
  if (!isContextName(attribute)) throw new Invalid(`${quote(attribute)} cannot be an input`);

  const id = 'entity' in given ? nameIn(given, 'entity') : subject.entity.id;
  const { entity, access } =
    id === subject.entity.id ? subject : await visibleContext(lookup, caller, id, attribute);

  if (isDevice(entity)) checkReadingName(entity, attribute);
  for (const field of fieldsOf(entity, attribute)) access.require('read', field);

  return {
    entity: { uid: entity.uid, id: entity.id },
    attribute,
    metadata: 'metadata' in given ? nameIn(given, 'metadata') : undefined,
    ...parseComparison(op, value),
    weight,
    maxAge: parseDuration('maxAge', maxAge),
  };
}
