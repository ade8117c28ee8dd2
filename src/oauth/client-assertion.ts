// Authenticates a client by a JWT that it has signed: `private_key_jwt`, from RFC 7523 §2.2 and
// OpenID Connect Core §9.

import type { JWTPayload } from 'jose';
import { decodeProtectedHeader } from 'jose/decode/protected_header';
import { decodeJwt } from 'jose/jwt/decode';
import { jwtVerify } from 'jose/jwt/verify';
import { errorMessage } from '../base/errors.ts';
import { PROOF_ALGORITHMS } from '../client/proof-algorithms.ts';
import type { Client } from '../directory/clients/clients.ts';
import { clientKeys } from '../directory/records/client-keys.ts';
import { isFirstUse } from '../directory/secrets/replays.ts';
import type { Form } from '../http/body.ts';
import { endpoints } from './endpoints.ts';
import { OAuthError } from './errors.ts';
import type { OAuthServices } from './services.ts';

const ASSERTION_TYPE = 'urn:ietf:params:oauth:client-assertion-type:jwt-bearer';
const LONGEST_LIFE_SECONDS = 3600;
const LEEWAY_SECONDS = 60;

/** The client that signed the form's assertion. `route` is the endpoint that is being called. */
export async function assertedClient(
  services: OAuthServices,
  form: Form,
  route: string,
): Promise<Client> {
  const { site, store, directory } = services;
  const { client_assertion: assertion = '', client_assertion_type: type, client_id: id } = form;
  if (type !== ASSERTION_TYPE)
    throw invalidAssertion(`its client_assertion_type must be ${ASSERTION_TYPE}`);

  const { kid, sub } = readUnverified(assertion);
  const client = await directory.clients.find(id || (typeof sub === 'string' ? sub : ''));
  if (!client) throw invalidAssertion('no key of the client has signed it');

  const audience = [site.issuer, site.url(endpoints.token_endpoint), site.url(route)];
  const { jti, exp = 0 } = await verifyAssertion(assertion, client, kid, audience);

  if (typeof jti !== 'string') throw invalidAssertion('its jti must be text');

  const seconds = exp - Date.now() / 1000 + LEEWAY_SECONDS;
  if (seconds > LONGEST_LIFE_SECONDS + 2 * LEEWAY_SECONDS) {
    throw invalidAssertion(`it must expire within ${LONGEST_LIFE_SECONDS} s`);
  }
  if (!(await isFirstUse(store, client.uid, jti, seconds + 1))) {
    throw invalidAssertion('it has already been used');
  }
  return client;
}

function readUnverified(assertion: string): { kid?: string; sub?: string } {
  try {
    return { kid: decodeProtectedHeader(assertion).kid, sub: decodeJwt(assertion).sub };
  } catch {
    throw invalidAssertion('it is not a JWT');
  }
}

async function verifyAssertion(
  assertion: string,
  client: Client,
  kid: string | undefined,
  audience: string[],
): Promise<JWTPayload> {
  const expected = {
    issuer: client.id,
    subject: client.id,
    audience,
    algorithms: PROOF_ALGORITHMS,
    requiredClaims: ['exp', 'jti'],
    clockTolerance: LEEWAY_SECONDS,
  };

  for (const key of clientKeys(client.attributes)) {
    if (kid && key.kid && key.kid !== kid) continue;

    try {
      return (await jwtVerify(assertion, key, expected)).payload;
    } catch (error) {
      // Claims are checked after the signature, so an error about a claim means
      // that the key was right.
      if (error instanceof Error && 'claim' in error) throw invalidAssertion(errorMessage(error));
    }
  }
  throw invalidAssertion('no key of the client has signed it');
}

function invalidAssertion(cause: string): OAuthError {
  return new OAuthError('invalid_client', `the client assertion is not valid: ${cause}`);
}
