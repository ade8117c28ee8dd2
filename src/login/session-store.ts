import { callbackify } from 'node:util';
import session, { type SessionData } from 'express-session';
import { FIRST_DOMAIN } from '../directory/records.ts';
import { digest } from '../directory/secrets/random.ts';
import type { Collection, Store } from '../store/store.ts';
import { SIGN_IN_SECONDS } from './sign-ins.ts';

interface SessionRecord {
  hash: string;
  domain: string;
  data: SessionData;
  expiresAt: number;
}

/** Anyone can start a session by opening the login page, so those go sooner. */
const ANONYMOUS_SECONDS = 3600;

export const sessionRecords: Collection<SessionRecord> = {
  name: 'sessions',
  key: ({ hash }) => [hash],
  expiresAt: ({ expiresAt }) => expiresAt,
};

type Done = (error?: unknown) => void;

/** Keeps express-session's data in the store, under a hash of the cookie's id. */
export class SessionStore extends session.Store {
  constructor(private readonly store: Store) {
    super();
  }

  get(id: string, done: (error: unknown, data?: SessionData) => void): void {
    callbackify(async () => (await this.store.get(sessionRecords, [digest(id)]))?.data)(done);
  }

  set(id: string, data: SessionData, done: Done = () => {}): void {
    const seconds = data.passport?.user ? SIGN_IN_SECONDS : ANONYMOUS_SECONDS;
    const expiresAt = this.store.now() + seconds * 1000;
    const record = { hash: digest(id), domain: FIRST_DOMAIN, data, expiresAt };

    callbackify(() => this.store.transact((tx) => tx.put(sessionRecords, record)))(done);
  }

  destroy(id: string, done: Done = () => {}): void {
    callbackify(() => this.store.transact((tx) => tx.delete(sessionRecords, [digest(id)])))(done);
  }
}
