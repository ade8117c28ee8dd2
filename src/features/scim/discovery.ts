import type { Site } from '../../http/site.ts';
import type { JsonObject } from '../../json.ts';
import { MOST_RESULTS } from './listing.ts';
import type { Attribute } from './schemas.ts';
import {
  ENTERPRISE,
  ENTERPRISE_ATTRIBUTES,
  GROUP_ATTRIBUTES,
  GROUP_SCHEMA,
  USER_ATTRIBUTES,
  USER_SCHEMA,
} from './schemas.ts';

// RFC 7643 §5 to §7.

const CORE = 'urn:ietf:params:scim:schemas:core:2.0';

function described(
  site: Site,
  resourceType: string,
  route: string,
  content: JsonObject,
): JsonObject {
  return {
    schemas: [`${CORE}:${resourceType}`],
    ...content,
    meta: { resourceType, location: site.url(`/scim/v2/${route}`) },
  };
}

export function serviceProviderConfig(site: Site): JsonObject {
  return described(site, 'ServiceProviderConfig', 'ServiceProviderConfig', {
    patch: { supported: true },
    bulk: { supported: false, maxOperations: 0, maxPayloadSize: 0 },
    filter: { supported: true, maxResults: MOST_RESULTS },
    changePassword: { supported: true },
    sort: { supported: false },
    etag: { supported: false },
    authenticationSchemes: [
      {
        type: 'oauthbearertoken',
        name: 'Bearer token',
        description: "An admin's token or API key, with the scope manage",
      },
    ],
  });
}

export function resourceTypes(site: Site): JsonObject[] {
  const type = (name: string, more: JsonObject): JsonObject =>
    described(site, 'ResourceType', `ResourceTypes/${name}`, {
      id: name,
      name,
      endpoint: `/${name}s`,
      ...more,
    });

  return [
    type('User', {
      schema: USER_SCHEMA,
      schemaExtensions: [{ schema: ENTERPRISE, required: false }],
    }),
    type('Group', { schema: GROUP_SCHEMA }),
  ];
}

export function schemaDocuments(site: Site): JsonObject[] {
  const schema = (id: string, name: string, attributes: Attribute[]): JsonObject =>
    described(site, 'Schema', `Schemas/${id}`, {
      id,
      name,
      attributes: attributes.map(definitionOf),
    });

  return [
    schema(USER_SCHEMA, 'User', USER_ATTRIBUTES),
    schema(ENTERPRISE, 'EnterpriseUser', ENTERPRISE_ATTRIBUTES),
    schema(GROUP_SCHEMA, 'Group', GROUP_ATTRIBUTES),
  ];
}

function definitionOf({ subAttributes, ...attribute }: Attribute): JsonObject {
  return {
    multiValued: false,
    required: false,
    caseExact: false,
    mutability: 'readWrite',
    returned: attribute.mutability === 'writeOnly' ? 'never' : 'default',
    uniqueness: 'none',
    ...attribute,
    ...(subAttributes && { subAttributes: subAttributes.map(definitionOf) }),
  };
}
