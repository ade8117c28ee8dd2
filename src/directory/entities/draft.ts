// Drafts of entities, and the checks that apply to every write, whoever makes it.

import { randomUUID } from 'node:crypto';
import { Conflict, checkingField, Invalid } from '../../base/errors.ts';
import {
  assertStorable,
  type Json,
  type JsonObject,
  jsonBytes,
  ownMember,
  quote,
} from '../../base/json.ts';
import { limits } from '../../base/limits.ts';
import { CLIENT, IDENTIFYING_ATTRIBUTES, USER, USER_ID_ATTRIBUTES } from '../../policy/names.ts';
import { jobRecords } from '../../store/jobs.ts';
import { REMOVAL_JOB } from '../access/work.ts';
import { checkClientKey, clientKeys } from '../records/client-keys.ts';
import { CLIENT_OPTIONS } from '../records/client-options.ts';
import type { Definitions } from '../records/definitions.ts';
import type { PreviousState } from '../records/entity-types.ts';
import { checkName, type EntityRef, type Lookup, nameOf } from '../records/lookup.ts';
import { type EntityRecord, entityRecords, hasAccount, type Owner } from '../records/records.ts';
import { checkClientUris } from '../records/redirect-uri.ts';
import { deletedUserWithId, requireUnreserved } from '../records/reserved-names.ts';
import {
  checkSecret,
  hashedAttribute,
  SECRET_MARKER,
  unpackAttributes,
} from '../records/secret-attributes.ts';
import { requireOnlySwitched } from '../records/self-registered.ts';
import type { Keyring } from '../secrets/keyring.ts';

/** An entity as a write would leave it, before it is saved. */
export interface Draft {
  /** The record as it is stored, or an empty record for a new entity. */
  entity: EntityRecord;
  /** The attributes after the write. A new secret is not yet hashed or sealed. */
  attributes: JsonObject;
  /** What the write started from, and the fields that it wrote. Absent for a new entity. */
  previous?: PreviousState & {
    fields: readonly string[];
    /** The touched attributes of which only a member was written. */
    inPart?: readonly string[];
  };
  /**
   * Set when an admin changes another user, or the server makes the change. Such a write may pass
   * the usual size limit.
   */
  isImposed?: boolean;
  /** Set if the attributes come from another system, where any user could have written them. */
  isImported?: boolean;
}

/** Builds a draft's `previous` for a write to one top-level attribute. */
export function previousForAttribute(name: string, attributes: JsonObject): Draft['previous'] {
  return { attributes, touched: [name], fields: [name] };
}

/** The names that no attribute can have. */
export const RESERVED_ATTRIBUTES = [
  ...IDENTIFYING_ATTRIBUTES,
  'groups',
  'entities',
  'actions',
  'policies',
];

export function rejectReserved(name: string): void {
  if (RESERVED_ATTRIBUTES.includes(name))
    throw new Conflict(`the attribute name ${quote(name)} is reserved`);
}

/**
 * The entity that has this type and id. A client is looked for in every domain, because its id
 * picks the domain at sign-in and so must be unique across all of them.
 */
export function findEntityWithName(
  lookup: Lookup,
  ref: EntityRef,
): Promise<EntityRecord | undefined> {
  return ref.type === CLIENT
    ? lookup.reader.find(entityRecords, 'clientId', [ref.id])
    : lookup.entity(ref);
}

/**
 * Drafts a new entity, and refuses a name that is taken or reserved. Without an `owner`, the entity
 * owns itself, as a user does. No policy is checked.
 *
 * @example
 * const draft = await draftNew(work.lookup, { type: '/device', id }, { name }, work.caller);
 * const device = await saveDraft(work, draft);
 */
export async function draftNew(
  lookup: Lookup,
  ref: EntityRef,
  given: JsonObject,
  owner?: Owner,
): Promise<Draft> {
  checkingField('id', () => checkName('an id', ref.id));

  const taken = await findEntityWithName(lookup, ref);
  if (taken) throw new Conflict(`${nameOf(taken)} already exists`).withField('id');
  if (ref.type === USER) await requireDeletionFinished(lookup, ref);
  else requireUnreserved(lookup, ref);

  const attributes = Object.fromEntries(
    Object.entries(given).filter(([n]) => !IDENTIFYING_ATTRIBUTES.includes(n)),
  );
  for (const name of Object.keys(attributes)) {
    rejectReserved(name);
    if (!/^[^.[\]]+$/.test(name)) {
      throw new Invalid(
        `${quote(name)} cannot name an attribute; nest objects instead of using dots`,
      );
    }
  }

  const uid = randomUUID();
  const { uid: ownerUid, id: ownerId } = owner ?? { uid, id: ref.id };
  const entity = {
    uid,
    domain: lookup.domain,
    namespace: lookup.namespaceOf(ref.type),
    type: ref.type,
    id: ref.id,
    owner: { uid: ownerUid, id: ownerId },
    attributes: {},
  };
  return validateDraft(lookup.definitions, { entity, attributes });
}

// Until a user's deletion is complete, that user's groups and entities still carry the old id.
async function requireDeletionFinished(lookup: Lookup, ref: EntityRef): Promise<void> {
  const former = await deletedUserWithId(lookup, ref.id);
  if (former && (await lookup.reader.get(jobRecords, [REMOVAL_JOB, former])))
    throw new Conflict(`${nameOf(ref)} is still being deleted; try again in a moment`).withField(
      'id',
    );
}

/** Drafts the server's own change to one top-level attribute. No policy is checked. */
export function draftWithAttribute(
  definitions: Definitions,
  keyring: Keyring,
  entity: EntityRecord,
  name: string,
  value: Json,
): Draft {
  const before = unpackAttributes(keyring, entity);
  const previous = previousForAttribute(name, before);

  const attributes = { ...before, [name]: value };
  return validateDraft(definitions, { entity, attributes, previous, isImposed: true });
}

/**
 * Checks a draft against its schema, the size limit and the rules of its type, and returns it. A
 * refusal names the entity.
 */
export function validateDraft(definitions: Definitions, draft: Draft): Draft {
  try {
    checkShape(definitions, draft);
    return draft;
  } catch (error) {
    throw error instanceof Invalid
      ? new Invalid(`${nameOf(draft.entity)}: ${error.message}`).withField(error.field)
      : error;
  }
}

/**
 * The size of the attributes that count towards the limit. `active`, `role` and the secret do not
 * count, or a user could fill the entity and leave an admin no room to disable it or to reset its
 * password.
 */
function countedBytes(type: string, attributes: JsonObject): number {
  const free = hasAccount(type) ? ['role', hashedAttribute(type)] : [];
  const counted = Object.entries(attributes).filter(([name, value]) =>
    name === 'active' ? typeof value !== 'boolean' : !free.includes(name),
  );
  return jsonBytes(Object.fromEntries(counted));
}

function checkSize({ entity, attributes, previous, isImposed }: Draft): void {
  const most = limits.entityBytes * (isImposed ? 2 : 1);
  // Most entities fit even with everything counted, which is quicker to find out.
  if (jsonBytes(attributes) <= most || countedBytes(entity.type, attributes) <= most) return;

  // An admin's write can leave an entity past the limit. A write that grows nothing is still
  // allowed.
  const sizeIn = (all: JsonObject, name: string): number =>
    Object.hasOwn(all, name)
      ? countedBytes(entity.type, { [name]: ownMember(all, name) ?? null })
      : 2;
  const shrinks = previous?.touched.every(
    (name) => sizeIn(attributes, name) <= sizeIn(previous.attributes, name),
  );
  if (!shrinks) throw new Invalid(`an entity holds at most ${most} bytes`);
}

function checkShape(definitions: Definitions, draft: Draft): void {
  const { entity, attributes, previous } = draft;
  requireOnlySwitched(entity, previous?.touched ?? []);
  assertStorable(attributes);
  checkSize(draft);

  if (previous && entity.type === USER) {
    const fixed = USER_ID_ATTRIBUTES.find((n) => attributes[n] !== previous.attributes[n]);
    if (fixed) throw new Conflict(`a user's ${fixed} never changes`);
  }

  const secretName = hashedAttribute(entity.type);
  const secret = secretName && attributes[secretName];
  const keepsSecret =
    secretName && secret === SECRET_MARKER && previous?.attributes[secretName] === SECRET_MARKER;

  // Writing the marker back changes nothing, so the marker need not fit the schema.
  const touched = previous?.touched.filter((name) => !keepsSecret || name !== secretName) ?? [];
  const options = entity.type === CLIENT ? CLIENT_OPTIONS.map(({ name }) => name) : undefined;
  definitions.types.validate(
    entity.type,
    attributes,
    previous && { ...previous, touched },
    options,
  );

  if (secretName && typeof secret === 'string' && !keepsSecret) {
    checkingField(secretName, () => checkSecret(secretName, secret));
  }
  if (entity.type === CLIENT) checkClientAttributes(draft);
}

function checkClientAttributes({ attributes }: Draft): void {
  if (attributes.forwardAuth === true && attributes.requirePAR === true) {
    throw new Invalid('a client with forwardAuth pushes no requests, so it cannot have requirePAR');
  }
  checkClientUris({ attributes });
  checkingField('jwks', () => clientKeys(attributes).forEach(checkClientKey));
}
