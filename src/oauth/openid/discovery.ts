// Publishes the server's metadata (OpenID Connect Discovery, RFC 8414) and its public keys.

import { type RequestHandler, Router } from 'express';
import { PROOF_ALGORITHMS } from '../../client/proof-algorithms.ts';
import { USER_CLAIMS } from '../../directory/accounts/claims.ts';
import {
  DEVICE_GRANT_URN,
  GRANTS,
  SIGNING_ALGORITHMS,
} from '../../directory/records/client-settings.ts';
import { SCOPES } from '../../directory/records/scopes.ts';
import { publicDocument } from '../../http/cors.ts';
import { jsonErrors } from '../../http/errors.ts';
import type { Site } from '../../http/site.ts';
import { RESPONSE_MODES } from '../authorize/response-modes.ts';
import { ACR_VALUES } from '../claims/acr.ts';
import { endpoints } from '../endpoints.ts';
import { TOKEN_EXCHANGE_URN } from '../grants/token-exchange.ts';
import { DETAILS_TYPE } from '../limits/details.ts';
import { selfRegistrationMetadata } from '../self-registration.ts';
import type { OAuthServices } from '../services.ts';

const CLIENT_AUTH_METHODS = ['client_secret_basic', 'client_secret_post', 'private_key_jwt'];

export function discoveryRoutes(services: OAuthServices): Router {
  const { site, keys, log } = services;
  const metadata = metadataOf(site);

  // RFC 8414 §3.1 puts the issuer's path last, where OpenID puts it first.
  const metadataPaths = [
    '/.well-known/openid-configuration',
    '/.well-known/oauth-authorization-server',
    `/.well-known/oauth-authorization-server${site.base}`,
  ];

  return Router().use(
    publicDocument(metadataPaths, alwaysFresh, (_req, res) => {
      res.json({ ...metadata, ...selfRegistrationMetadata(services) });
    }),
    publicDocument(endpoints.jwks_uri, alwaysFresh, async (_req, res) => {
      res.json({ keys: await keys.published() });
    }),
    jsonErrors(log),
  );
}

// A new key is used for signing as soon as it is made, so no cache may serve an older list.
const alwaysFresh: RequestHandler = (_req, res, next) => {
  res.set('Cache-Control', 'no-cache');
  next();
};

function metadataOf(site: Site): object {
  const urls = Object.entries(endpoints).map(([name, route]) => [name, site.url(route)]);

  return {
    issuer: site.issuer,
    ...Object.fromEntries(urls),
    scopes_supported: SCOPES,
    claims_supported: [
      ...USER_CLAIMS,
      'iss',
      'aud',
      'exp',
      'iat',
      'auth_time',
      'acr',
      'amr',
      'nonce',
      'sid',
    ],
    authorization_details_types_supported: [DETAILS_TYPE],
    acr_values_supported: ACR_VALUES,
    response_types_supported: ['code', 'token'],
    response_modes_supported: RESPONSE_MODES,
    grant_types_supported: [
      ...GRANTS.map((type) => (type === 'device_code' ? DEVICE_GRANT_URN : type)),
      TOKEN_EXCHANGE_URN,
    ],
    prompt_values_supported: ['none', 'login', 'consent', 'select_account'],
    subject_types_supported: ['public'],
    code_challenge_methods_supported: ['S256'],
    id_token_signing_alg_values_supported: SIGNING_ALGORITHMS,
    dpop_signing_alg_values_supported: PROOF_ALGORITHMS,
    token_endpoint_auth_methods_supported: [...CLIENT_AUTH_METHODS, 'none'],
    token_endpoint_auth_signing_alg_values_supported: PROOF_ALGORITHMS,
    revocation_endpoint_auth_methods_supported: [...CLIENT_AUTH_METHODS, 'none'],
    revocation_endpoint_auth_signing_alg_values_supported: PROOF_ALGORITHMS,
    introspection_endpoint_auth_methods_supported: CLIENT_AUTH_METHODS,
    introspection_endpoint_auth_signing_alg_values_supported: PROOF_ALGORITHMS,
    authorization_response_iss_parameter_supported: true,
    backchannel_logout_supported: true,
    backchannel_logout_session_supported: true,
    claims_parameter_supported: true,
    request_parameter_supported: false,
    request_uri_parameter_supported: false,
    // The two flags above refuse every request object. Some clients still send an unsigned one unless
    // this list is present and lacks "none", and Discovery §4.2 forbids an empty list.
    request_object_signing_alg_values_supported: ['RS256'],
  };
}
