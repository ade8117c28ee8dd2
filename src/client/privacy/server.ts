import { call, LockgateError } from '../http.ts';
import type { PrivacyParameters } from './keys.ts';

// Calls to a server's privacy routes.

export async function callPrivacy<T>(
  issuer: string,
  path: string,
  request: RequestInit,
): Promise<T> {
  const url = `${issuer.replace(/\/+$/, '')}/api/v1/privacy/${path}`;

  return call<T>(url, request).catch((error: unknown) => {
    // A route that is not there asks for a token first, and is then not found.
    const isTokenless = !new Headers(request.headers).has('authorization');
    const isOff =
      error instanceof LockgateError &&
      (isTokenless
        ? error.status === 401
        : error.status === 404 && error.message.includes('/privacy/'));

    throw isOff ? new LockgateError(`the feature "privacy" is off at ${issuer}`, 404) : error;
  });
}

export function postTo<T>(issuer: string, path: string, body: object, token?: string): Promise<T> {
  const headers = {
    'content-type': 'application/json',
    ...(token !== undefined && { authorization: `Bearer ${token}` }),
  };

  return callPrivacy(issuer, path, { method: 'POST', headers, body: JSON.stringify(body) });
}

/** Needs no token. */
export function fetchPrivacyParameters(
  issuer: string,
  domain?: string,
): Promise<PrivacyParameters> {
  return callPrivacy(
    issuer,
    `parameters${domain ? `?${new URLSearchParams({ domain })}` : ''}`,
    {},
  );
}
