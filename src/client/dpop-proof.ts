// Checks DPoP proofs (RFC 9449 §4.3), both for `requireToken` and for the server itself.

import { createHash } from 'node:crypto';
import { EmbeddedJWK } from 'jose/jwk/embedded';
import { calculateJwkThumbprint } from 'jose/jwk/thumbprint';
import { jwtVerify } from 'jose/jwt/verify';
import { PROOF_ALGORITHMS } from './proof-algorithms.ts';

/** How far a proof's time may differ from this machine's clock, in either direction. */
const LEEWAY_SECONDS = 120;

/** How long a proof's id must be remembered in order to detect a replay. */
export const PROOF_SECONDS = 2 * LEEWAY_SECONDS + 1;

/** The request that a proof must have been made for. */
export interface ProvenRequest {
  method: string;
  url: string;
  accessToken?: string;
}

/**
 * Checks a proof, and returns its key's thumbprint (`jkt`) and its id (`jti`). A bad proof throws
 * an error that names the fault. The caller must check that the id has not been used before.
 */
export async function verifyProof(
  proof: string,
  { method, url, accessToken }: ProvenRequest,
): Promise<{ jkt: string; jti: string }> {
  const options = { typ: 'dpop+jwt', algorithms: PROOF_ALGORITHMS };
  const { payload, protectedHeader } = await jwtVerify(proof, EmbeddedJWK, options);
  const { jti, iat, htm, htu, ath } = payload;

  if (typeof jti !== 'string' || jti === '') throw new Error('it has no jti');
  if (htm !== method) throw new Error(`its htm must be ${method}`);
  if (typeof htu !== 'string' || !URL.canParse(htu) || withoutQuery(htu) !== withoutQuery(url)) {
    throw new Error(`its htu must be ${withoutQuery(url)}`);
  }
  if (iat === undefined || Math.abs(Date.now() / 1000 - iat) > LEEWAY_SECONDS) {
    throw new Error(`its iat must be within ${LEEWAY_SECONDS} s of ${new Date().toISOString()}`);
  }
  if (accessToken && ath !== createHash('sha256').update(accessToken).digest('base64url')) {
    throw new Error("its ath must be the access token's hash");
  }

  return { jkt: await calculateJwkThumbprint(protectedHeader.jwk ?? {}), jti };
}

function withoutQuery(url: string): string {
  const { origin, pathname } = new URL(url);
  return origin + pathname;
}
