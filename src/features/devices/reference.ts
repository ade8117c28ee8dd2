import type { ApiSection } from '../../api/openapi/operations.ts';
import {
  ANY,
  listOf,
  object,
  TEXT,
  texts,
  WHOLE_NUMBER,
  wordOf,
} from '../../api/openapi/operations.ts';
import { CONDITION_OPERATORS } from '../../client/capability.ts';

const ROUTE = '/api/v1/capabilities';
const CONDITION = object({ attribute: TEXT, 'op?': wordOf(...CONDITION_OPERATORS), value: ANY });
const RIGHTS = listOf(object({ ...texts('ac', 're'), 'co?': listOf(CONDITION) }));

export const CAPABILITY_REQUEST = object({
  ...texts('de', 'type'),
  ar: RIGHTS,
  'ttl?': WHOLE_NUMBER,
  'del?': ANY,
});

export const CAPABILITY = object({
  ...texts('id', 'is', 'su', 'de', 'dt', 'do', 'dm?', 'dc?', 'si'),
  ar: RIGHTS,
  ii: WHOLE_NUMBER,
  nb: WHOLE_NUMBER,
  na: WHOLE_NUMBER,
  'del?': ANY,
});

export const capabilityReference: ApiSection = {
  name: 'Capabilities',
  description:
    'A capability is a signed decision, which a device checks without asking the server.',
  operations: [
    {
      route: `POST ${ROUTE}`,
      summary: 'Get a capability for actions on a device',
      needs: 'entities:write',
      body: CAPABILITY_REQUEST,
      answer: CAPABILITY,
    },
    {
      route: `GET ${ROUTE}`,
      summary: 'List those that you or your devices hold',
      needs: 'entities:read',
      answer: listOf(object({ ...texts('id', 'holder', 'de', 'dt'), na: WHOLE_NUMBER })),
    },
    { route: `DELETE ${ROUTE}/{id}`, summary: 'Revoke one', needs: 'entities:write' },
    {
      route: `GET ${ROUTE}/revoked`,
      summary: 'The signed list of revoked ids',
      answer: object({ ...texts('is', 'si'), ii: WHOLE_NUMBER, revoked: listOf(TEXT) }),
    },
  ],
};
