// Passkeys (WebAuthn). The library is heavy, so it loads only when there is a response to verify.

import { isIP } from 'node:net';
import type { AuthenticationResponseJSON, RegistrationResponseJSON } from '@simplewebauthn/server';
import type { Request } from 'express';
import { mustLoad } from '../../base/must-load.ts';
import { uniqueName } from '../../directory/accounts/claims.ts';
import type { Principal } from '../../directory/records/account-records.ts';
import type { Passkey } from '../../directory/records/records.ts';
import { bodyText } from '../../http/input.ts';
import type { Site } from '../../http/site.ts';
import type { LoginServices } from '../services.ts';
import { isOwnChallenge, newChallenge, spendChallenge } from './challenges.ts';

type Services = Pick<LoginServices, 'site' | 'store' | 'keyring' | 'directory'>;

/** EdDSA, ES256 and RS256, as COSE numbers them. */
const ALGORITHMS = [-8, -7, -257];

const TRANSPORTS = ['ble', 'hybrid', 'internal', 'nfc', 'usb'];

/**
 * The host name that passkeys are bound to. Undefined where browsers forbid passkeys: at an IP
 * address, or over plain HTTP anywhere but on localhost.
 */
function relyingPartyOf({ issuer, isSecure }: Site): string | undefined {
  const { hostname } = new URL(issuer);
  const isName = !isIP(hostname) && !hostname.startsWith('[');

  return isName && (isSecure || /(^|\.)localhost$/.test(hostname)) ? hostname : undefined;
}

/** Tells the user why passkeys cannot work on the requested page. Undefined if they can. */
export function whyNoPasskeys(site: Site, req: Request): string | undefined {
  const { hostname } = new URL(site.issuer);

  if (!relyingPartyOf(site)) {
    const lack = site.isSecure ? 'at an IP address' : 'over plain HTTP';
    return `Browsers allow passkeys only over HTTPS and under a host name, and this gateway is set up ${lack}, as ${site.issuer}. Its admin can change that.`;
  }
  return req.hostname?.toLowerCase() === hostname
    ? undefined
    : `Passkeys work only at this gateway's own address. Open ${site.issuer} to use them.`;
}

/**
 * The options for the page's call of `navigator.credentials.get`. Without `user`, the passkey is
 * the only factor, so the device must verify its holder. Undefined if no passkey could be used.
 */
export function passkeyRequestOptions(
  services: Services,
  req: Request,
  user?: Principal,
): object | undefined {
  const rpId = relyingPartyOf(services.site);
  if (!rpId || (user && !user.account.passkeys?.length)) return undefined;

  const userVerification = user ? 'discouraged' : 'required';
  return {
    rpId,
    challenge: newChallenge(services, req),
    allowCredentials: descriptorsOf(user),
    userVerification,
  };
}

/** The options for the page's call of `navigator.credentials.create`, if passkeys work here. */
export function passkeyCreationOptions(
  services: Services,
  req: Request,
  user: Principal,
): object | undefined {
  const id = relyingPartyOf(services.site);
  const name = uniqueName(user);
  if (!id) return undefined;

  return {
    rp: { id, name: 'Lockgate' },
    user: { id: Buffer.from(user.uid).toString('base64url'), name, displayName: name },
    challenge: newChallenge(services, req),
    pubKeyCredParams: ALGORITHMS.map((alg) => ({ type: 'public-key', alg })),
    excludeCredentials: descriptorsOf(user),
    authenticatorSelection: { residentKey: 'preferred', userVerification: 'preferred' },
  };
}

/** The passkey that the form registers. Undefined if the browser's response is not valid. */
export async function verifyNewPasskey(
  services: Services,
  req: Request,
): Promise<Passkey | undefined> {
  const { verifyRegistrationResponse } = await mustLoad(import('@simplewebauthn/server'));
  const { spend, ...origin } = expectations(services, req);
  const expected = {
    ...origin,
    requireUserVerification: false,
    supportedAlgorithmIDs: ALGORITHMS,
  };

  const verified = await verifyFormResponse(req, (response: RegistrationResponseJSON) =>
    verifyRegistrationResponse({ response, ...expected }),
  );
  if (!verified?.verified || !(await spend())) return undefined;

  const { credential, credentialBackedUp } = verified.registrationInfo;
  return {
    id: credential.id,
    publicKey: Buffer.from(credential.publicKey).toString('base64url'),
    counter: credential.counter,
    transports: TRANSPORTS.filter((name) => [credential.transports].flat().includes(name)),
    isSynced: credentialBackedUp,
    addedAt: Date.now(),
  };
}

/**
 * The user whose passkey signed the form, or undefined if the signature is not valid. With `known`,
 * the passkey is a second factor and must be that user's.
 */
export async function verifyPasskeyHolder(
  services: Services,
  req: Request,
  known?: Principal,
): Promise<{ user: Principal; methods: string[] } | undefined> {
  const { verifyAuthenticationResponse } = await mustLoad(import('@simplewebauthn/server'));
  const { directory } = services;
  const { spend, ...origin } = expectations(services, req);
  const expected = { ...origin, requireUserVerification: !known };

  const signed = await verifyFormResponse(req, async (response: AuthenticationResponseJSON) => {
    const uid = Buffer.from(response.response.userHandle ?? '', 'base64url').toString();
    const user = known ?? (await directory.users.withUid(uid));
    const passkey = user?.account.passkeys?.find(({ id }) => id === response.id);
    if (!user || !passkey) return undefined;

    const credential = {
      ...passkey,
      publicKey: new Uint8Array(Buffer.from(passkey.publicKey, 'base64url')),
    };
    const { verified, authenticationInfo } = await verifyAuthenticationResponse({
      response,
      credential,
      ...expected,
    });
    return verified ? { user, passkey, counter: authenticationInfo.newCounter } : undefined;
  });
  if (!signed || !(await spend())) {
    await directory.factors.notePasskeyFailure(known ?? signed?.user, req.ip);
    return undefined;
  }

  const { user, passkey, counter } = signed;
  await directory.factors.notePasskeyUse(user, passkey.id, counter, req.ip);
  return { user, methods: [passkey.isSynced ? 'swk' : 'hwk', 'user'] };
}

/**
 * Runs `verify` on the WebAuthn response in the form. The library checks the response's shape and
 * throws at any fault, which gives undefined here.
 */
async function verifyFormResponse<PasskeyResponse, T>(
  req: Request,
  verify: (response: PasskeyResponse) => Promise<T>,
): Promise<T | undefined> {
  try {
    return await verify(JSON.parse(bodyText(req, 'passkey')));
  } catch {
    return undefined;
  }
}

/**
 * What the library checks a response against. Call `spend` once it passes, to use up its challenge.
 */
function expectations(services: Services, req: Request) {
  const { origin, hostname } = new URL(services.site.issuer);
  let signedChallenge = '';

  return {
    expectedOrigin: origin,
    expectedRPID: hostname,
    expectedChallenge(challenge: string): boolean {
      signedChallenge = challenge;
      return isOwnChallenge(services, req, challenge);
    },
    spend: () => spendChallenge(services, signedChallenge),
  };
}

function descriptorsOf(user?: Principal): object[] {
  return (user?.account.passkeys ?? []).map(({ id, transports }) => ({
    type: 'public-key',
    id,
    transports,
  }));
}
