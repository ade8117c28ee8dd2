// The privacy feature's entries in the API reference.

import {
  ANY,
  type ApiSection,
  listOf,
  object,
  TEXT,
  textMembers,
  WHOLE_NUMBER,
} from '../../api/index.ts';
import { CAPABILITY_REQUEST_SCHEMA, CAPABILITY_SCHEMA } from '../devices/index.ts';

const ROUTE = '/api/v1/privacy';
const OPEN = object({}, { isOpen: true });

const PROOF = object({
  ...textMembers('domain', 'challenge', 'proof'),
  expires: WHOLE_NUMBER,
  shown: OPEN,
});
const CREDENTIAL = object({
  ...textMembers('domain', 'publicKey', 'signature'),
  format: WHOLE_NUMBER,
  expires: WHOLE_NUMBER,
  attributes: listOf(object({ name: TEXT, 'value?': ANY })),
});

export const privacyReference: ApiSection = {
  name: 'Privacy',
  description:
    'Keys for group encryption, and anonymous credentials. lockgate/client has the holder’s side.',
  operations: [
    {
      route: `GET ${ROUTE}/parameters`,
      summary: 'A domain’s public keys and epoch',
      limited: 'open',
      query: { domain: 'By default that of the token, if one is sent, or else the first' },
      answer: object({
        ...textMembers('domain', 'encryptionKey', 'credentialKey'),
        epoch: WHOLE_NUMBER,
        attributes: listOf(TEXT),
      }),
    },
    {
      route: `POST ${ROUTE}/keys`,
      summary: 'A key for your assured attributes',
      needs: 'manage',
      body: object({ 'epoch?': WHOLE_NUMBER }),
      answer: object({
        ...textMembers('authority', 'base'),
        format: WHOLE_NUMBER,
        epoch: WHOLE_NUMBER,
        attributes: OPEN,
      }),
    },
    {
      route: `POST ${ROUTE}/epoch`,
      summary: 'Start a new epoch, as an admin',
      needs: 'manage',
      answer: object({ epoch: WHOLE_NUMBER }),
    },
    {
      route: `POST ${ROUTE}/credentials`,
      summary: 'A credential for your assured attributes',
      needs: 'manage',
      answer: CREDENTIAL,
    },
    {
      route: `POST ${ROUTE}/challenges`,
      summary: 'A challenge for one proof',
      answer: object({ challenge: TEXT, expires_in: WHOLE_NUMBER }),
    },
    {
      route: `POST ${ROUTE}/capabilities`,
      summary: 'Exchange a proof for a capability',
      body: object({ proof: PROOF, request: CAPABILITY_REQUEST_SCHEMA }),
      answer: CAPABILITY_SCHEMA,
    },
  ],
};
