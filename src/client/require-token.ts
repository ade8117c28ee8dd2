// Middleware with which an app protects its own routes.

import type { IncomingMessage, ServerResponse } from 'node:http';
import { isSameAddress } from './api-address.ts';
import { PROOF_SECONDS, verifyProof } from './dpop-proof.ts';
import { type ClientOptions, LockgateClient } from './lockgate-client.ts';
import type { TokenInfo } from './oauth-answers.ts';
import { metadataUrl, resourceMetadata } from './resource-metadata.ts';

declare global {
  namespace Express {
    interface Request {
      /** The details of the request's access token. `requireToken` sets them. */
      lockgate?: TokenInfo;
    }
  }
}

/** The options of `requireToken`. */
export interface GuardOptions extends ClientOptions {
  /** The app's secret, which the server requires before it answers questions about a token. */
  clientSecret: string;
  /** The scopes that the token must have, separated by spaces. */
  scope?: string;
  /** This API's address. Only tokens for it are accepted. Without it, no token for an API is. */
  resource?: string;
  /** The API's name and all of its scopes, for its metadata. By default it lists those in `scope`. */
  metadata?: { name?: string; scopes?: string[] };
  /**
   * The client ids whose tokens are accepted. The default is any app if there is a `resource`, and
   * otherwise this app's `clientId` alone.
   */
  apps?: string[];
  /** This app's own origin, which DPoP proofs must name. Without it, DPoP tokens are refused. */
  origin?: string;
}

type Request = IncomingMessage & { originalUrl?: string; lockgate?: TokenInfo };
type Middleware = (req: Request, res: ServerResponse, next: (error?: unknown) => void) => void;

/**
 * Why a request is refused (RFC 6750 §3.1). There is no code if the request had no token at all.
 */
interface Refusal {
  code?: 'invalid_token' | 'invalid_dpop_proof' | 'insufficient_scope';
  cause: string;
}

/**
 * Express middleware that accepts only an active access token that was issued to this app or, given a
 * `resource`, for that API. It puts the token's details in `req.lockgate`. It asks the server on
 * every request, so a revoked token fails at once.
 *
 * With a `resource`, it also answers the requests for the API's metadata (RFC 9728) that reach it.
 * If it guards only some routes, mount its `metadata` at the root of the app as well.
 *
 * A bad token is answered with 401, and a missing scope with 403. If the token cannot be checked,
 * `next` is given an error with the status 503.
 *
 * @example
 * const guard = requireToken({ issuer, clientId, clientSecret, scope: 'profile' });
 * app.get('/hello', guard, (req, res) => res.send(`Hello, ${req.lockgate?.username}`));
 */
export function requireToken(options: GuardOptions): Middleware & { metadata: Middleware } {
  const { clientId, clientSecret, scope = '', resource, origin } = options;
  const { apps = resource === undefined ? [clientId] : undefined } = options;
  if (!clientSecret) throw new TypeError('the option "clientSecret" is missing');

  const client = new LockgateClient(options);
  const isFirstUse = createReplayCheck();
  const scopes = scope.split(' ').filter(Boolean);
  const hints = resource === undefined ? [] : challengeHints(resource, scopes);

  // The audience of an ordinary token is its app's id, which must never pass for an API's address.
  function isMeantForUs({ aud, client_id }: TokenInfo): boolean {
    if (apps && !apps.includes(client_id)) return false;
    if (resource === undefined) return aud === client_id;
    return aud !== undefined && aud !== client_id && isSameAddress(aud, resource);
  }

  async function proofFault(
    req: Request,
    accessToken: string,
    info: TokenInfo,
  ): Promise<string | undefined> {
    if (!origin) return 'this app takes no DPoP tokens';

    const url = new URL(origin).origin + (req.originalUrl ?? req.url);
    const request = { method: req.method ?? '', url, accessToken };

    return verifyProof(String(req.headers.dpop), request).then(
      ({ jkt, jti }) =>
        jkt === info.cnf?.jkt && isFirstUse(jkt + jti)
          ? undefined
          : 'the proof is used, or by another key',
      (error: Error) => `the DPoP proof is not valid: ${error.message}`,
    );
  }

  async function check(req: Request, scheme: string, token?: string): Promise<Refusal | undefined> {
    if (!token) return { cause: 'send an access token, as "Authorization: Bearer <token>"' };

    const info = await client.introspect(token);
    if (info?.token_type !== scheme || !isMeantForUs(info)) {
      return { code: 'invalid_token', cause: `this is not an active ${scheme} token for this app` };
    }

    const fault = scheme === 'DPoP' && (await proofFault(req, token, info));
    if (fault) return { code: 'invalid_dpop_proof', cause: fault };

    const lacking = scopes.find((needed) => !info.scope.split(' ').includes(needed));
    if (lacking)
      return { code: 'insufficient_scope', cause: `this token lacks the scope ${lacking}` };

    req.lockgate = info;
    return undefined;
  }

  const guard: Middleware = (req, res, next) => {
    const [, dpop, token] =
      /^(?:bearer|(dpop)) +(\S+)$/i.exec(req.headers.authorization ?? '') ?? [];
    const scheme = dpop ? 'DPoP' : 'Bearer';

    check(req, scheme, token).then(
      (refusal) => (refusal ? refuse(res, scheme, refusal, hints) : next()),
      (cause) =>
        next(
          Object.assign(new Error('the token could not be checked', { cause }), { status: 503 }),
        ),
    );
  };

  const metadata: Middleware =
    resource === undefined
      ? (_req, _res, next) => next()
      : resourceMetadata({ scopes, ...options.metadata, issuer: options.issuer, resource });
  const both: Middleware = (req, res, next) => metadata(req, res, () => guard(req, res, next));
  return Object.assign(both, { metadata });
}

/** The parameters that tell an app how to get a token (RFC 9728 §5.1, RFC 6750 §3). */
function challengeHints(resource: string, scopes: string[]): string[] {
  const metadata = metadataUrl(resource);

  return [
    ...(metadata ? [`resource_metadata="${metadata}"`] : []),
    ...(scopes.length > 0 ? [`scope="${scopes.join(' ')}"`] : []),
  ];
}

function refuse(
  res: ServerResponse,
  scheme: string,
  { code, cause }: Refusal,
  hints: string[],
): void {
  const parameters = code ? [`error="${code}"`, ...hints] : hints;

  res.writeHead(code === 'insufficient_scope' ? 403 : 401, {
    'content-type': 'application/json',
    'www-authenticate': `${scheme} ${parameters.join(', ')}`.trim(),
  });
  res.end(JSON.stringify({ error: code ?? 'unauthorized', error_description: cause }));
}

/**
 * Returns a function that tells whether a proof's id is new, and remembers the id for as long as
 * the proof could be accepted.
 */
function createReplayCheck(): (id: string) => boolean {
  const seenAt = new Map<string, number>();

  return (id) => {
    for (const [oldest, time] of seenAt) {
      if (performance.now() - time < PROOF_SECONDS * 1000) break;
      seenAt.delete(oldest);
    }
    return !seenAt.has(id) && Boolean(seenAt.set(id, performance.now()));
  };
}
