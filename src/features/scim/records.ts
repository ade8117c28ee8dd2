import type { Work } from '../../directory/changes.ts';
import type { Lookup } from '../../directory/lookup.ts';
import type { Requester } from '../../directory/requester.ts';
import { Invalid } from '../../errors.ts';
import type { Site } from '../../http/site.ts';
import type { Json, JsonObject } from '../../json.ts';
import { asText, jsonBytes } from '../../json.ts';
import type { Collection } from '../../store/store.ts';
import type { Attribute } from './schemas.ts';

/** What SCIM knows of a user or a group beyond the directory's own record. Only admins read it. */
export interface Provisioned {
  uid: string;
  domain: string;
  extra: JsonObject;
  created?: string;
  lastModified: string;
}

const LARGEST_EXTRA_BYTES = 64 * 1024;

export const provisionedRecords: Collection<Provisioned> = {
  name: 'scimResources',
  key: ({ uid }) => [uid],
  indexes: {
    externalId: {
      keys: ({ domain, extra: { externalId } }) =>
        typeof externalId === 'string' ? [[domain, externalId]] : [],
    },
  },
};

export async function noteProvisioned(
  { tx, lookup }: Work,
  uid: string,
  extra: JsonObject,
  isNew: boolean,
): Promise<void> {
  if (jsonBytes(extra) > LARGEST_EXTRA_BYTES)
    throw new Invalid(`a resource holds at most ${LARGEST_EXTRA_BYTES} bytes, besides its members`);

  const lastModified = new Date().toISOString();
  const created = isNew ? lastModified : (await tx.get(provisionedRecords, [uid]))?.created;

  await tx.put(provisionedRecords, { uid, domain: lookup.domain, extra, created, lastModified });
}

export async function* uidsWithExternalId(
  { reader, domain }: Lookup,
  externalId: Json,
): AsyncIterable<string> {
  for await (const { uid } of reader.scan(provisionedRecords, {
    index: 'externalId',
    prefix: [domain, asText(externalId)],
  }))
    yield uid;
}

/** One kind of resource. Each method is for an admin. */
export interface Resources {
  endpoint: string;
  attributes: Attribute[];
  /** At least all that can have these values. Each is read only if it is needed. */
  candidates(caller: Requester, equalities: JsonObject): AsyncIterable<() => Promise<JsonObject>>;
  read(caller: Requester, id: string): Promise<JsonObject>;
  create(caller: Requester, given: JsonObject): Promise<string>;
  /** `change` gives the writable attributes to be, from the resource as it stands. */
  update(
    caller: Requester,
    id: string,
    change: (resource: JsonObject) => JsonObject,
  ): Promise<void>;
  delete(caller: Requester, id: string): Promise<void>;
}

export function metaOf(
  site: Site,
  resourceType: string,
  uid: string,
  known?: Provisioned,
): JsonObject {
  const { created, lastModified } = known ?? {};
  return {
    resourceType,
    location: site.url(`/scim/v2/${resourceType}s/${uid}`),
    ...(created && { created }),
    ...(lastModified && { lastModified }),
  };
}
