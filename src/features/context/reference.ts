// What the OpenAPI document says about the routes for trust, connections and NGSI.

import {
  ANY,
  type ApiSection,
  BOOLEAN,
  enumOf,
  listOf,
  object,
  PAGING,
  TEXT,
  textMembers,
  WHOLE_NUMBER,
} from '../../api/index.ts';
import { CONSTANTS, ZONES } from '../../client/face-to-face/inference.ts';
import { OPERATORS } from './comparison.ts';
import { UNUSUAL, USED } from './connections/records.ts';
import { NGSI_BASE } from './ngsi/responses.ts';
import { ALL_SCOPES } from './ngsi/scopes.ts';
import { PRESETS } from './trust/presets.ts';
import { UPDATE_ACTIONS } from './updates.ts';

const OPEN = object({}, { isOpen: true });
const NUMBER = { type: 'number' };
const COMPARISON = { 'op?': enumOf(...Object.keys(OPERATORS)), value: ANY };

const RULE = {
  ...textMembers('entity?', 'attribute', 'metadata?', 'maxAge?'),
  ...COMPARISON,
  'weight?': NUMBER,
};
const RULE_SET = object({
  ...textMembers('name', 'owner', 'entity', 'entityType?', 'attribute'),
  score: NUMBER,
  complete: BOOLEAN,
  rules: listOf(
    object({
      ...RULE,
      state: enumOf('passed', 'failed', 'stale', 'missing'),
      'reported?': ANY,
      'ageSeconds?': WHOLE_NUMBER,
    }),
  ),
});

const WANTED_CONNECTION = {
  name: TEXT,
  when: object({
    ...textMembers('entity', 'attribute'),
    'op?': enumOf(...Object.keys(OPERATORS), USED, UNUSUAL),
    'value?': ANY,
  }),
  do: object({
    ...textMembers('entity?', 'attribute?', 'webhook?'),
    'value?': ANY,
    'notify?': BOOLEAN,
  }),
};
const CONNECTION = object({
  ...textMembers('id', 'community?'),
  ...WANTED_CONNECTION,
  'lastRun?': OPEN,
  'delivery?': OPEN,
});

const ENTITY = textMembers('id', 'type?', 'isPattern?');
const VALUE = { ...textMembers('name', 'type?'), 'value?': ANY };
const ATTRIBUTES = {
  'attributes?': listOf(object({ ...VALUE, 'metadatas?': listOf(object(VALUE)) })),
};
const ENCOUNTER = object({
  rssi: listOf(NUMBER),
  facing: NUMBER,
  otherFacing: NUMBER,
  'constants?': object(
    Object.fromEntries(Object.keys(CONSTANTS).map((name) => [`${name}?`, NUMBER])),
  ),
  'location?': object({ latitude: NUMBER, longitude: NUMBER }),
  ...textMembers('discoveredDevice?', 'device?'),
});
const FACE_TO_FACE = object({
  metres: NUMBER,
  zone: enumOf(...ZONES),
  isInteracting: BOOLEAN,
  relation: enumOf(...ZONES),
  attribute: object({ ...VALUE, metadatas: listOf(object(VALUE)) }),
});
const RESTRICTION = {
  'restriction?': object({
    'scopes?': listOf(object({ type: enumOf(...ALL_SCOPES), value: TEXT })),
  }),
};
const SELECTION = { entities: listOf(object(ENTITY)), 'attributes?': listOf(TEXT), ...RESTRICTION };
const TERMS = {
  ...RESTRICTION,
  ...textMembers('duration?', 'throttling?'),
  'notifyConditions?': listOf(object({ type: enumOf('ONCHANGE'), 'condValues?': listOf(TEXT) })),
};
const ID = textMembers('subscriptionId');

const NGSI = { needs: 'contextToken', limited: 'open', answer: OPEN } as const;
const PAGED = {
  ...NGSI,
  query: {
    limit: 'From 1 to 1000; 20 by default',
    offset: 'How many to skip',
    details: '"on" adds the count',
  },
};
const NGSI10 = `POST ${NGSI_BASE}/NGSI10_API`;
const NGSI9 = `POST ${NGSI_BASE}/NGSI9_API`;

export const contextReference: ApiSection[] = [
  {
    name: 'Trust and connections',
    description: 'Scores and rules that rest on what devices report.',
    operations: [
      {
        route: 'POST /api/v1/trust/rules',
        summary: 'Register weighted rules that score a context entity',
        needs: 'entities:write',
        body: object({
          ...textMembers('name', 'entity'),
          'preset?': enumOf(...Object.keys(PRESETS)),
          'rules?': listOf(object(RULE)),
        }),
        answer: RULE_SET,
      },
      {
        route: 'GET /api/v1/trust/rules',
        summary: 'The rule sets whose inputs you may read',
        needs: 'entities:read',
        query: PAGING,
        answer: listOf(RULE_SET),
      },
      {
        route: 'GET /api/v1/trust/rules/{name}',
        summary: 'A score, with its reasons',
        needs: 'entities:read',
        answer: RULE_SET,
      },
      {
        route: 'DELETE /api/v1/trust/rules/{name}',
        summary: 'Delete a rule set',
        needs: 'entities:write',
      },
      {
        route: 'POST /api/v1/face-to-face',
        summary: 'Infer whether two people are interacting, and report it as a device’s reading',
        needs: 'entities:write',
        body: ENCOUNTER,
        answer: FACE_TO_FACE,
      },
      {
        route: 'POST /api/v1/connections',
        summary:
          'When a value passes a condition, update an entity, send a device an action or call a webhook',
        needs: 'manage',
        body: object(WANTED_CONNECTION),
        answer: CONNECTION,
      },
      {
        route: 'GET /api/v1/connections',
        summary: 'Your connections',
        needs: 'manage',
        answer: listOf(CONNECTION),
      },
      { route: 'DELETE /api/v1/connections/{id}', summary: 'Delete one', needs: 'manage' },
    ],
  },
  {
    name: 'SocIoTal context',
    description: 'NGSI version 1. An operation’s own faults come inside an HTTP 200.',
    operations: [
      {
        route: `${NGSI10}/queryContext`,
        summary: 'Read current values',
        body: object(SELECTION),
        ...PAGED,
      },
      {
        route: `GET ${NGSI_BASE}/EXTENDED/queryContext/{entityId}`,
        summary: 'The same for one entity',
        ...NGSI,
      },
      {
        route: `${NGSI10}/updateContext`,
        summary: 'Create, update or delete entities and attributes',
        body: object({
          contextElements: listOf(object({ ...ENTITY, ...ATTRIBUTES })),
          updateAction: enumOf(...UPDATE_ACTIONS),
        }),
        ...NGSI,
      },
      {
        route: `${NGSI10}/subscribeContext`,
        summary: 'Be notified of changes',
        body: object({ ...SELECTION, reference: TEXT, ...TERMS }),
        ...NGSI,
      },
      {
        route: `${NGSI10}/updateContextSubscription`,
        summary: 'Change a subscription’s terms',
        body: object({ ...ID, ...TERMS }),
        ...NGSI,
      },
      { route: `${NGSI10}/unsubscribeContext`, summary: 'End it', body: object(ID), ...NGSI },
      {
        route: `${NGSI9}/registerContext`,
        summary: 'Register entities or bubbles',
        body: object({
          contextRegistrations: listOf(
            object({ entities: SELECTION.entities, ...ATTRIBUTES, 'providingApplication?': TEXT }),
          ),
          ...textMembers('duration?', 'registrationId?'),
        }),
        ...NGSI,
        limited: 'closed',
      },
      {
        route: `${NGSI9}/discoverContextAvailability`,
        summary: 'Find out what is offered',
        body: object(SELECTION),
        ...PAGED,
      },
      {
        route: `${NGSI9}/subscribeContextAvailability`,
        summary: 'Be notified of new offers',
        body: object({ ...SELECTION, ...textMembers('reference', 'duration?') }),
        ...NGSI,
      },
      {
        route: `${NGSI9}/unsubscribeContextAvailability`,
        summary: 'End that',
        body: object(ID),
        ...NGSI,
      },
    ],
  },
];
