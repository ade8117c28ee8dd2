// RFC 7636, with S256 only: "plain" protects nothing once the request has been seen.

import { type Client, isPublic } from '../directory/clients.ts';
import { digest } from '../directory/secrets/random.ts';
import { OAuthError } from './errors.ts';

function needsPkce(client: Client): boolean {
  return isPublic(client) || client.settings.requiresPkce;
}

export function checkChallenge(client: Client, challenge?: string, method?: string): void {
  if (challenge === undefined && method === undefined) {
    if (!needsPkce(client)) return;
    const which = isPublic(client) ? 'a client with no secret' : 'a client with requirePKCE';
    throw new OAuthError('invalid_request', `${which} must send a code_challenge (PKCE)`);
  }

  if (method !== 'S256')
    throw new OAuthError('invalid_request', 'code_challenge_method must be S256');
  if (!/^[\w-]{43}$/.test(challenge ?? '')) {
    throw new OAuthError('invalid_request', 'code_challenge must be a SHA-256 hash in base64url');
  }
}

export function checkVerifier(client: Client, challenge?: string, verifier?: string): void {
  // RFC 9700 §2.1.1: a verifier with no challenge means that someone took the challenge out.
  const holds = challenge
    ? verifier !== undefined && /^[\w.~-]{43,128}$/.test(verifier) && digest(verifier) === challenge
    : !verifier && !needsPkce(client);

  if (!holds)
    throw new OAuthError('invalid_grant', 'code_verifier does not match the code_challenge');
}
