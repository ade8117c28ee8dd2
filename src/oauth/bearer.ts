// Finds the caller behind the access token that a request to the API carries.

import type { Request, RequestHandler, Response } from 'express';
import { Invalid, Unauthenticated } from '../base/errors.ts';
import { PROOF_ALGORITHMS } from '../client/proof-algorithms.ts';
import { type Requester, requesterFor } from '../directory/access/requester.ts';
import { includesSecondFactor } from '../directory/accounts/factors.ts';
import { BEARER_CHALLENGE } from '../http/errors.ts';
import { addressOf, queryText } from '../http/input.ts';
import { verifyDpopKey } from './dpop.ts';
import { OAuthError } from './errors.ts';
import type { OAuthServices } from './services.ts';
import { type ActiveAccessToken, signInOf } from './tokens/access-tokens.ts';

declare module 'express-serve-static-core' {
  interface Request {
    /**
     * The request's OAuth access token. It is not set for another kind of token,
     * such as an API key.
     */
    bearer: ActiveAccessToken;
    /** Who is making the request. Set by `requireBearer`. */
    caller: Requester;
  }
}

interface PresentedToken {
  secret?: string;
  /** Whether the token came under the DPoP scheme, which calls for a proof of the token's key. */
  withProof: boolean;
}

/**
 * Finds the caller behind a bearer token that is not an OAuth access token, such as an API key.
 * Resolves to undefined if it does not know the token, and the next lookup is then tried.
 *
 * @example
 * const byApiKey: BearerLookup = (token, address) => apiKeys.callerWith(token, address);
 */
export type BearerLookup = (token: string, address: string) => Promise<Requester | undefined>;

/**
 * Middleware that requires a valid token (RFC 6750, RFC 9449 §7). It sets `req.caller`, and for an
 * OAuth token also `req.bearer`. `others` are asked about a bearer token that OAuth does not know.
 */
export function requireBearer(
  services: OAuthServices,
  others: BearerLookup[] = [],
): RequestHandler {
  return async (req, res, next) => {
    const { secret, withProof } = tokenIn(req);
    if (secret === undefined) {
      res.setHeader('WWW-Authenticate', BEARER_CHALLENGE);
      throw new Unauthenticated('send an access token, as "Authorization: Bearer <token>"');
    }

    const accessToken = await services.tokens.find(secret);
    for (const other of accessToken || withProof ? [] : others) {
      const caller = await other(secret, addressOf(req));
      if (!caller) continue;

      req.caller = caller;
      return next();
    }

    if (!accessToken) {
      const problem = 'the access token is unknown, expired or revoked';
      throw withProof ? dpopRefusal(res, 'invalid_token', problem) : new Unauthenticated(problem);
    }

    const { token } = accessToken;
    if (token.jkt && !withProof) {
      throw dpopRefusal(res, 'invalid_token', 'this token needs the DPoP scheme, and a proof');
    }
    if (withProof) await requireProof(services, req, res, secret, token.jkt);

    req.bearer = accessToken;

    req.caller = callerWithToken(services, accessToken, addressOf(req));
    next();
  };
}

/** The caller that an access token stands for. It does not ask for the proof that a bound token needs. */
export function callerWithToken(
  { tokens }: Pick<OAuthServices, 'tokens'>,
  { token, grant, user, client, scopes }: ActiveAccessToken,
  address: string,
): Requester {
  return requesterFor(user, {
    client: client.id,
    scopes,
    address,
    admittedFrom: grant.address,
    limit: grant.limit,
    api: token.exchange?.api,
    usedSecondFactor: includesSecondFactor(grant.methods),
    signIns: grant.signIn ? [signInOf(token), grant.signIn] : [signInOf(token)],
    isStillOpen: (tx) => tokens.stillHolds(tx, token),
  });
}

async function requireProof(
  services: OAuthServices,
  req: Request,
  res: Response,
  secret: string,
  boundTo?: string,
): Promise<void> {
  const jkt = await verifyDpopKey(services, req, secret).catch((error: unknown) => {
    throw error instanceof OAuthError ? dpopRefusal(res, error.code, error.message) : error;
  });

  if (jkt !== boundTo)
    throw dpopRefusal(res, 'invalid_token', 'the token is not bound to this key');
}

function dpopRefusal(res: Response, code: string, problem: string): Unauthenticated {
  res.setHeader('WWW-Authenticate', `DPoP error="${code}", algs="${PROOF_ALGORITHMS.join(' ')}"`);
  return new Unauthenticated(problem);
}

/**
 * The token in the header, the query or the body. The body counts only if it has
 * been parsed already.
 */
function tokenIn(req: Request): PresentedToken {
  const inQuery = req.url.includes('?') ? queryText(req, 'access_token') : undefined;
  const inBody: string | undefined = req.body?.access_token || undefined;

  const [scheme = '', token, ...rest] = req.headers.authorization?.split(/ +/) ?? [];
  const withProof = scheme.toLowerCase() === 'dpop';
  const isInHeader = withProof || scheme.toLowerCase() === 'bearer';

  if (isInHeader && (!token || rest.length > 0)) {
    throw new Invalid('the Authorization header must be "Bearer <token>" or "DPoP <token>"');
  }
  if (isInHeader ? inQuery || inBody : inQuery && inBody) {
    throw new Invalid('send the access token in one place only');
  }
  return { secret: isInHeader ? token : (inQuery ?? inBody), withProof };
}
