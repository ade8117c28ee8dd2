// Builds the OpenAPI 3.1 document from the descriptions of the core's and the features' routes.

import type { JsonObject } from '../../base/json.ts';
import { SCOPES, UPSTREAM_SCOPE } from '../../directory/records/scopes.ts';
import type { Site } from '../../http/site.ts';
import { endpoints } from '../../oauth/endpoints.ts';
import { SCOPE_DESCRIPTIONS } from '../../oauth/scope.ts';
import { accountSections } from './accounts.ts';
import { directorySections } from './directory.ts';
import { oauthSections } from './oauth.ts';
import {
  ANY,
  type ApiSection,
  BOOLEAN,
  enumOf,
  listOf,
  object,
  type RouteDescription,
  schemaRef,
  TEXT,
  textMembers,
} from './operations.ts';
import { policySections } from './policies.ts';
import { settingsSection } from './settings.ts';
import { shareSection } from './shares.ts';

interface Parameter {
  name: string;
  in: 'path' | 'query';
  required: boolean;
  description?: string;
  schema: JsonObject;
}

interface OpenApiOperation {
  operationId: string;
  tags: string[];
  summary: string;
  security: Record<string, string[]>[];
  parameters: Parameter[];
  requestBody?: object;
  responses: Record<string, object>;
}

type Paths = Record<string, Record<string, OpenApiOperation>>;

/** The sections that describe the routes which exist whichever features are enabled. */
export const CORE_API_SECTIONS: ApiSection[] = [
  ...directorySections,
  ...accountSections,
  settingsSection,
  ...policySections,
  shareSection,
  ...oauthSections,
];

const SCHEMAS: JsonObject = {
  Entity: object(
    {
      ...textMembers('id', 'type', 'owner'),
      'groups?': listOf(object(textMembers('group_name', 'owner'))),
    },
    { isOpen: true },
  ),
  Group: object({
    ...textMembers('group_name', 'owner'),
    entities: listOf(object(textMembers('id', 'type'))),
  }),
  Flow: object({
    op: enumOf('read', 'write'),
    'locks?': listOf(object({ lock: TEXT, 'args?': listOf(ANY), 'not?': BOOLEAN })),
  }),
  Error: object(textMembers('error', 'error_description?'), { isOpen: true }),
};

export function openApiDocument(
  site: Site,
  sections: ApiSection[],
): Record<string, unknown> & { paths: Paths; components: { schemas: JsonObject } } {
  const paths: Paths = {};
  for (const { name, operations } of sections) {
    for (const routeDescription of operations) {
      const [method = '', path = ''] = routeDescription.route.split(' ');
      paths[path] = { ...paths[path], [method.toLowerCase()]: operationOf(routeDescription, name) };
    }
  }

  const components = { schemas: SCHEMAS, securitySchemes: securitySchemes(site) };
  return {
    openapi: '3.1.0',
    info: { title: 'Lockgate', version: '1', license: { name: 'MIT', identifier: 'MIT' } },
    servers: [{ url: site.issuer }],
    tags: sections.map(({ name, description }) => ({ name, description })),
    paths,
    components,
  };
}

function securitySchemes(site: Site): object {
  const scopes = Object.fromEntries(
    SCOPES.map((scope) => [scope, SCOPE_DESCRIPTIONS[scope] ?? 'Sign in']),
  );
  const tokenUrl = site.url(endpoints.token_endpoint);
  const authorizationUrl = site.url(endpoints.authorization_endpoint);

  return {
    token: {
      type: 'oauth2',
      flows: {
        authorizationCode: { authorizationUrl, tokenUrl, scopes },
        clientCredentials: { tokenUrl, scopes },
      },
    },
    communityToken: { type: 'apiKey', in: 'header', name: 'Community-Token' },
    capability: { type: 'apiKey', in: 'header', name: 'Capability-token' },
    apiKey: { type: 'http', scheme: 'bearer', description: 'A personal API key, from the console' },
    client: {
      type: 'http',
      scheme: 'basic',
      description: 'A client id and secret. They may also be sent in the form',
    },
  };
}

function operationOf(routeDescription: RouteDescription, tag: string): OpenApiOperation {
  const {
    route,
    summary,
    query = {},
    body,
    form,
    answer,
    mediaType = 'application/json',
    status = 200,
  } = routeDescription;
  const content = (type: string, schema: JsonObject): object => ({
    content: { [type]: { schema } },
  });
  const requestContent =
    (body && content('application/json', body)) ??
    (form && content('application/x-www-form-urlencoded', form)) ??
    (routeDescription.text ? content(routeDescription.text, TEXT) : undefined);

  const inPath = [...route.matchAll(/\{(\w+)\}/g)].map(
    ([, name = '']): Parameter => ({ name, in: 'path', required: true, schema: TEXT }),
  );
  const inQuery = Object.entries(query).map(
    ([name, description]): Parameter => ({
      name,
      in: 'query',
      required: false,
      description,
      schema: TEXT,
    }),
  );

  return {
    operationId: route.toLowerCase().replace(/\W+/g, '_').replace(/_$/, ''),
    tags: [tag],
    summary,
    security: securityOf(routeDescription),
    parameters: [...inPath, ...inQuery],
    requestBody: requestContent && { required: true, ...requestContent },
    responses: {
      [status]: {
        description: status < 300 ? 'Done' : 'A redirect',
        ...(answer && content(mediaType, answer)),
      },
      default: {
        description: 'Refused, with the cause',
        ...content('application/json', schemaRef('Error')),
      },
    },
  };
}

function securityOf({ needs, route }: RouteDescription): OpenApiOperation['security'] {
  if (!needs) return [];
  if (needs === 'contextToken')
    return ['communityToken', 'capability', 'token', 'apiKey'].map((scheme) => ({ [scheme]: [] }));
  if (needs === 'client' || needs === 'communityToken') return [{ [needs]: [] }];

  // An API key is not an OAuth token, so the /oauth2 routes do not take one. Nor can a key have the
  // scope for upstream tokens, which only a consent page grants.
  const scopes = needs === 'token' ? [] : [needs];
  const takesKeys = !route.includes(' /oauth2/') && needs !== UPSTREAM_SCOPE;
  return takesKeys ? [{ token: scopes }, { apiKey: scopes }] : [{ token: scopes }];
}
