// DPoP (RFC 9449) binds a token to a key of the client, which signs a proof for each request. `jkt`
// is the thumbprint of that key.

import type { Request, RequestHandler } from 'express';
import { errorMessage } from '../base/errors.ts';
import { mustLoad } from '../base/must-load.ts';
import { isFirstUse } from '../directory/secrets/replays.ts';
import { routeOf } from '../login/next.ts';
import { OAuthError } from './errors.ts';
import type { OAuthServices } from './services.ts';

/**
 * The thumbprint of the key that signed the request's proof. Throws unless the
 * proof is valid and new.
 */
export async function verifyDpopKey(
  { site, store }: OAuthServices,
  req: Request,
  accessToken?: string,
): Promise<string> {
  const proof = req.get('DPoP');
  if (!proof) throw new OAuthError('invalid_dpop_proof', 'the DPoP header is missing');

  const { PROOF_SECONDS, verifyProof } = await mustLoad(import('../client/dpop-proof.ts'));
  const request = { method: req.method, url: site.url(routeOf(req, site)), accessToken };
  const { jkt, jti } = await verifyProof(proof, request).catch((error: unknown) => {
    throw new OAuthError(
      'invalid_dpop_proof',
      `the DPoP proof is not valid: ${errorMessage(error)}`,
    );
  });

  if (await isFirstUse(store, jkt, jti, PROOF_SECONDS)) return jkt;
  throw new OAuthError('invalid_dpop_proof', 'the DPoP proof has already been used');
}

/**
 * Middleware that has the tokens which are about to be issued bound to the client's key. It acts if
 * the client sends a proof, or is required to.
 */
export function bindToDpopKey(services: OAuthServices): RequestHandler {
  return (req, _res, next) => {
    const call = req.clientCall;
    if (req.headers.dpop === undefined && !call.client.settings.requiresDpop) return next();

    verifyDpopKey(services, req).then((jkt) => {
      call.jkt = jkt;
      next();
    }, next);
  };
}
