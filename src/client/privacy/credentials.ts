import { fetchPrivacyParameters, postTo } from './server.ts';

// Anonymous credentials: getting one, and showing a part of it.

import { generateKeyPairSync, type KeyObject } from 'node:crypto';
import { type Capability, type Right, signedBytes } from '../capability.ts';
import { LockgateError } from '../http.ts';
import { isSignatureValid, makeProof, type Statement } from './bbs.ts';

export type AttributeValue = string | number | boolean;

/** A user's secret. It is plain JSON. */
export interface Credential {
  format: 1;
  domain: string;
  /** In seconds since 1970. It is a midnight in UTC, so that it singles nobody out. */
  expires: number;
  publicKey: string;
  /** The same names in the same order for everyone in the domain, so that a place in the list tells nothing. */
  attributes: { name: string; value?: AttributeValue }[];
  signature: string;
}

export interface AttributeProof {
  domain: string;
  expires: number;
  challenge: string;
  shown: Record<string, AttributeValue>;
  proof: string;
}

/** A capability's device, its rights, and its life in seconds. */
export interface WantedCapability {
  de: string;
  type: string;
  ar: Right[];
  ttl?: number;
}

export const DAY_SECONDS = 24 * 3600;

export function statementOf({
  domain,
  expires,
  publicKey,
  attributes,
}: Omit<Credential, 'format' | 'signature'>): Statement {
  return {
    publicKey,
    header: Buffer.from(JSON.stringify(['lockgate-credential-1', domain, expires])),
    messages: attributes.map(({ name, value = null }) =>
      Buffer.from(JSON.stringify([name, value])),
    ),
  };
}

/** A proof is good for one challenge and one request, the holder's key included. */
export function presentationHeaderOf(challenge: string, request: object): Buffer {
  return signedBytes({ challenge, request });
}

/** It is compared with what the domain publishes, since a key or a list of her own would mark her. */
export async function fetchCredential(issuer: string, token: string): Promise<Credential> {
  const credential = await postTo<Credential>(issuer, 'credentials', {}, token);
  const { credentialKey, attributes } = await fetchPrivacyParameters(issuer, credential.domain);

  const isLikeOthers =
    credential.publicKey === credentialKey &&
    credential.expires % DAY_SECONDS === 0 &&
    credential.attributes.map(({ name }) => name).join() === attributes.join();

  if (
    isLikeOthers &&
    (await isSignatureValid({ ...statementOf(credential), signature: credential.signature }))
  )
    return credential;
  throw new LockgateError('the credential does not match what the server publishes', 502);
}

export async function proveAttributes(
  credential: Credential,
  { show, challenge, request }: { show: string[]; challenge: string; request: object },
): Promise<AttributeProof> {
  const { domain, expires, attributes, signature } = credential;
  const held = attributes.flatMap(({ name, value }, index) =>
    value !== undefined && show.includes(name) ? { name, value, index } : [],
  );

  const missing = show.find((wanted) => !held.some(({ name }) => name === wanted));
  if (missing !== undefined)
    throw new RangeError(`the credential holds no ${JSON.stringify(missing)}`);

  const proof = await makeProof({
    ...statementOf(credential),
    signature,
    indexes: held.map(({ index }) => index),
    presentationHeader: presentationHeaderOf(challenge, request),
  });
  return {
    domain,
    expires,
    challenge,
    shown: Object.fromEntries(held.map(({ name, value }) => [name, value])),
    proof,
  };
}

/** Shows the attributes named in `show`, and no others. The key is new each time, and is for `proveCapability`. */
export async function requestAnonymously(
  issuer: string,
  credential: Credential,
  { show, ...wanted }: WantedCapability & { show: string[] },
): Promise<{ capability: Capability; privateKey: KeyObject }> {
  const { publicKey, privateKey } = generateKeyPairSync('ed25519');
  const request = { ...wanted, del: publicKey.export({ format: 'jwk' }) };

  const { challenge } = await postTo<{ challenge: string }>(issuer, 'challenges', {});
  const proof = await proveAttributes(credential, { show, challenge, request });

  return { capability: await postTo(issuer, 'capabilities', { proof, request }), privateKey };
}
