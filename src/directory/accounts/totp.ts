// One-time codes of RFC 6238, with the settings that every authenticator app accepts: SHA-1, six
// digits and 30 seconds.

import { createRequire } from 'node:module';

/** The library is loaded when the first code is made or checked. */
function otpauth(): typeof import('otpauth') {
  return createRequire(import.meta.url)('otpauth');
}

/** Makes a TOTP secret in base 32. `seed` must be secret, and at least 20 bytes long. */
export function totpSecretFrom(seed: Buffer): string {
  return otpauth().Secret.fromHex(seed.toString('hex', 0, 20)).base32;
}

export function totpUri(secret: string, issuer: string, label: string): string {
  const { TOTP } = otpauth();
  return new TOTP({ secret, issuer, label }).toString();
}

/**
 * The time step that a code belongs to, or undefined unless that is the present step or next to it.
 */
export function timeStepOfCode(secret: string, token: string): number | undefined {
  const { TOTP } = otpauth();
  const timestamp = Date.now();
  const totp = new TOTP({ secret });
  const offset = /^\d{6}$/.test(token) ? totp.validate({ token, timestamp, window: 1 }) : null;

  return offset === null ? undefined : totp.counter({ timestamp }) + offset;
}
