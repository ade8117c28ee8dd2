import { requireFresh } from './requester.ts';

// What invitations and password resets share.

import { randomBytes } from 'node:crypto';
import { Invalid } from '../errors.ts';
import type { Reader } from '../store/store.ts';
import { holderOf, type Stamp } from './accounts.ts';
import type { Work } from './changes.ts';
import { isActiveAdmin } from './records.ts';
import { digest } from './secrets/random.ts';

export interface OneTimeLink {
  hash: string;
  domain: string;
  /** The admin who made it. Absent if the operator did. */
  maker?: Stamp;
  expiresAt: number;
}

/** What its maker is shown, this once. */
export interface NewLink {
  token: string;
  expires_in: number;
}

const LONGEST_LIFE_SECONDS = 30 * 24 * 3600;

export function newOneTimeLink(
  { parts, lookup, caller }: Work,
  ttl: unknown,
): { link: OneTimeLink; shown: NewLink } {
  requireFresh(caller);

  const seconds =
    typeof ttl !== 'object' && /^[1-9]\d*$/.test(String(ttl)) ? Number(ttl) : Infinity;
  if (seconds > LONGEST_LIFE_SECONDS)
    throw new Invalid(`"ttl" must be whole seconds, from 1 to ${LONGEST_LIFE_SECONDS}`);

  const token = randomBytes(32).toString('hex');
  const expiresAt = parts.store.now() + seconds * 1000;

  return {
    link: { hash: digest(token), domain: lookup.domain, maker: caller?.stamp, expiresAt },
    shown: { token, expires_in: seconds },
  };
}

/** A link is no stronger than its maker is today, so an admin cannot keep one for after she leaves. */
export async function isStillBacked(reader: Reader, { maker }: OneTimeLink): Promise<boolean> {
  if (!maker) return true;

  const admin = await holderOf(reader, maker);
  return admin !== undefined && isActiveAdmin(admin);
}
