// The stored sessions of browsers, and how long each lasts.

import type { SessionData } from 'express-session';
import { domainOfEntity } from '../directory/records/domains.ts';
import {
  type Collection,
  collect,
  evenIfExpired,
  type Reader,
  type Transaction,
} from '../store/store.ts';
import { PAIRED_SIGN_IN_SECONDS, SIGN_IN_SECONDS, signInRecords } from './sign-ins.ts';

interface SessionRecord {
  hash: string;
  domain: string;
  data: SessionData;
  expiresAt: number;
}

// This differs from express-session's default name, which other apps on a gateway use. Cookies
// ignore ports, so the cookies would overwrite each other.
export const SESSION_COOKIE = 'lockgate.sid';

/**
 * Anyone can start a session by following an app's link, so one without a sign-in expires sooner.
 */
const ANONYMOUS_SECONDS = 3600;

/**
 * The lifetime of a session whose browser is at a provider's site. That page may be left open
 * overnight, and only the session knows the way back to the app.
 */
const AT_PROVIDER_SECONDS = 24 * 3600;

export const sessionRecords: Collection<SessionRecord> = {
  name: 'sessions',
  key: ({ hash }) => [hash],
  indexes: {
    pairedSignIn: {
      keys: ({ data }) => (data.isPaired && data.passport?.user ? [[data.passport.user]] : []),
    },
  },
  expiresAt: ({ expiresAt }) => expiresAt,
  domainOf: domainOfSession,
};

/** The field `domain` is always the first, since a browser can move between domains. */
async function domainOfSession(
  { data }: SessionRecord,
  reader: Reader,
): Promise<string | undefined> {
  const signIn = data.passport?.user;

  if (signIn) return (await reader.get(evenIfExpired(signInRecords), [signIn]))?.domain;
  if (data.halfway) return domainOfEntity(data.halfway.user, reader);
  return data.applicant?.domain;
}

/** Deletes the session of a paired device whose sign-in has ended, since it would stay for a year. */
export async function deletePairedSession(tx: Transaction, signIn: string): Promise<void> {
  const found = await collect(tx.scan(sessionRecords, { index: 'pairedSignIn', prefix: [signIn] }));
  for (const { hash } of found) await tx.delete(sessionRecords, [hash]);
}

/** How long a session with this data lasts, in seconds. */
export function lifetimeOf(data: Partial<SessionData>): number {
  if (data.isPaired) return PAIRED_SIGN_IN_SECONDS;
  if (data.away?.some(({ isOver }) => !isOver)) return AT_PROVIDER_SECONDS;
  return data.passport?.user ? SIGN_IN_SECONDS : ANONYMOUS_SECONDS;
}
