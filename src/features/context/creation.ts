// Finds the context entities that a write names, and creates one if there is none.

import { Conflict, Invalid, limits, quote } from '../../base/index.ts';
import { Access, type CallerWork, requireUser } from '../../directory/access/index.ts';
import { draftNew, saveDraft } from '../../directory/entities/index.ts';
import { type EntityRecord, type Lookup, payerOf } from '../../directory/records/index.ts';
import { isAdmin } from '../../policy/index.ts';
import { checkAttributeName, SCORE_PREFIX } from './attribute-names.ts';
import {
  type ContextEntity,
  type ContextEntityName,
  newNgsiId,
  sensorNamed,
  sensorsNamed,
} from './entities.ts';
import { type ContextRecord, contextLimits, contextRecords, SENSOR } from './records.ts';
import { isOfType } from './selectors.ts';

/**
 * Finds the context entities that a write names, without checking the caller's rights. An empty
 * type means every type, but only within one owner's entities, so that a report cannot reach an
 * entity that has since passed to someone else.
 */
export async function writtenContexts(
  lookup: Lookup,
  name: ContextEntityName,
): Promise<ContextEntity[]> {
  // An id has each type only once, so the usual write needs no scan for further types.
  const first = name.type === '' ? undefined : await sensorNamed(lookup, name.id);
  if (first?.record.type === name.type) return [first];

  const all = (await sensorsNamed(lookup, name)).filter(({ record }) =>
    isOfType(record, name.type),
  );
  return all.filter(({ entity }) => entity.owner.uid === all[0]?.entity.owner.uid);
}

/**
 * Finds a context entity, or creates it. If a plain sensor has the id, that sensor becomes the
 * context entity. If an entity of another type has the id, the new one gets a sensor of its own.
 */
export async function ensureContext(
  work: CallerWork,
  name: ContextEntityName,
): Promise<ContextEntity> {
  const { lookup, caller } = work;
  const { id, type } = name;
  const [known] = await writtenContexts(lookup, name);
  if (known) return known;

  const namesakes = await sensorsNamed(lookup, { id });
  const otherTypes = namesakes.filter(({ record }) => record.type !== '');
  await requireFreeType(work, name, otherTypes);

  // A further type must be no way round an encrypted view's refusal of plain values.
  const inherited = namesakes.some(({ record }) => record.isEncryptedOnly) && {
    isEncryptedOnly: true,
  };

  if (otherTypes.some(({ entity }) => entity.id === id)) {
    const sensor = await createSensor(work, await freeSensorId(lookup, name));
    return makeContext(work, sensor, { ...inherited, type, ngsiId: id });
  }

  const entity = (await lookup.entity({ type: SENSOR, id })) ?? (await createSensor(work, id));
  (await Access.to(entity, caller, lookup)).require('write', []);
  return makeContext(work, entity, { ...inherited, type, ngsiId: undefined });
}

/**
 * Throws unless the caller may use an id with one more type. Only the id's owner may, since a query
 * or a subscription with no type takes every entity with that id.
 */
async function requireFreeType(
  { lookup, caller }: CallerWork,
  { id, isSensorId }: ContextEntityName,
  otherTypes: ContextEntity[],
): Promise<void> {
  const taken = `the id ${quote(id)} is taken by an entity of another type`;

  for (const { entity, record } of otherTypes) {
    (await Access.to(entity, caller, lookup)).require('write', []);

    if (isSensorId || (record.ngsiId ?? id) !== id) throw new Conflict(taken);
    if (![caller.uid, entity.namespace].includes(entity.owner.uid))
      throw new Conflict(`${taken}, and only its owner can add a type`);
  }

  if (otherTypes.length >= contextLimits.typesPerId)
    throw new Invalid(`an id has at most ${contextLimits.typesPerId} types`);
}

/** The sensor id for a further type: `ID@TYPE`, or a random one if that is taken or too long. */
async function freeSensorId(lookup: Lookup, { id, type }: ContextEntityName): Promise<string> {
  const wanted = `${id}@${type}`;
  const isFree =
    wanted.length <= limits.idLength &&
    !(await lookup.entity({ type: SENSOR, id: wanted })) &&
    (await sensorsNamed(lookup, { id: wanted })).length === 0;

  return isFree ? wanted : newNgsiId();
}

async function createSensor(work: CallerWork, id: string): Promise<EntityRecord> {
  const { lookup, caller } = work;
  requireUser(caller);

  const draft = await draftNew(lookup, { type: SENSOR, id }, { name: id }, caller);
  (await Access.to(draft.entity, caller, lookup)).requireChange([], {}, draft.attributes);

  return saveDraft(work, draft);
}

/** Stores a sensor's context record, or gives a type to a record that has none. */
async function makeContext(
  { caller, tx }: CallerWork,
  entity: EntityRecord,
  given: Pick<ContextRecord, 'type' | 'ngsiId' | 'isEncryptedOnly'>,
): Promise<ContextEntity> {
  const forged = Object.keys(entity.attributes).find((name) => name.startsWith(SCORE_PREFIX));
  if (forged) checkAttributeName(forged);

  const { uid, domain, namespace, id } = entity;
  const record = {
    isNamedByAdmin: isAdmin(caller) && entity.owner.uid === caller.uid,
    attributes: [],
    registrations: [],
    ...(await tx.get(contextRecords, [uid])),
    uid,
    domain,
    namespace,
    id,
    ...given,
    watchers: undefined,
    payer: payerOf(entity),
  };

  await tx.put(contextRecords, record);
  return { entity, record };
}
