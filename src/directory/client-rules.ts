import type { Requester } from './requester.ts';
import { requireFresh } from './requester.ts';

// What a caller may make of a client, whatever the policies allow.

import { Forbidden } from '../errors.ts';
import type { JsonObject } from '../json.ts';
import { type Caller, isAdmin } from '../policy/context.ts';
import { clientSettings, LIFETIMES } from './client-settings.ts';
import type { Draft } from './draft.ts';
import { API_SCOPES } from './scopes.ts';

/** Changing these hands nobody a token. */
const HARMLESS = ['name'];

/** A new client that lists no scopes gets all that its maker's token has. */
export function withCallersScopes(caller: Caller, attributes: JsonObject): JsonObject {
  const { scopes } = clientSettings(attributes);
  const lacking = lackingScopes(caller, scopes);
  if (lacking.length === 0 || 'scopes' in attributes) return attributes;

  return { ...attributes, scopes: scopes.filter((scope) => !lacking.includes(scope)) };
}

export function checkClientChange(caller: Requester, { attributes, previous }: Draft): void {
  const before = clientSettings(previous?.attributes ?? {});
  const after = clientSettings(attributes);

  if (!isAdmin(caller)) {
    const isOpened =
      !before.grants.includes('password') ||
      (hasProof(previous?.attributes) && !hasProof(attributes));
    if (after.grants.includes('password') && isOpened) {
      throw new Forbidden(
        'only an admin turns on the password grant, or makes its client public',
      ).about('grants');
    }

    // A proxy knows a client by its id alone, and anyone can take an id that is free.
    if (after.usesForwardAuth && !before.usesForwardAuth)
      throw new Forbidden('only an admin turns on forwardAuth').about('forwardAuth');

    const longer = LIFETIMES.find((name) => after[name] > before[name]);
    if (longer)
      throw new Forbidden(`only an admin lengthens ${longer} past ${before[longer]} s`).about(
        longer,
      );
  }

  // Whoever sets a client's secret or redirect URI can get tokens with all of its scopes.
  const isHarmless = (name: string): boolean =>
    HARMLESS.includes(name) || (name === 'active' && attributes.active === false);
  if (previous?.touched.every(isHarmless)) return;

  const [lacking] = lackingScopes(caller, after.scopes);
  if (lacking)
    throw new Forbidden(`this token lacks the scope "${lacking}", which the client would have`);
  if (API_SCOPES.some((scope) => after.scopes.includes(scope))) requireFresh(caller);
}

function hasProof(client: JsonObject = {}): boolean {
  return 'clientSecret' in client || 'jwks' in client;
}

function lackingScopes(caller: Caller, wanted: readonly string[]): string[] {
  return API_SCOPES.filter((scope) => wanted.includes(scope) && !caller.scopes.includes(scope));
}
