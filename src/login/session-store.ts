import { callbackify } from 'node:util';
import session, { type SessionData } from 'express-session';
import { jsonBytes } from '../base/json.ts';
import type { AnonymousStorage } from '../directory/entities/anonymous-storage.ts';
import { FIRST_DOMAIN } from '../directory/records/records.ts';
import { digest } from '../directory/secrets/random.ts';
import type { Store, Transaction } from '../store/store.ts';
import { lifetimeOf, sessionRecords } from './session-records.ts';

const USUAL_BYTES = 8 * 1024;

type Done = (error?: unknown) => void;

/** Keeps express-session's data in the store, under a hash of the cookie's id. */
export class SessionStore extends session.Store {
  constructor(
    private readonly store: Store,
    private readonly anonymous: AnonymousStorage,
  ) {
    super();
  }

  get(id: string, done: (error: unknown, data?: SessionData) => void): void {
    callbackify(async () => (await this.store.get(sessionRecords, [digest(id)]))?.data)(done);
  }

  set(id: string, data: SessionData, done: Done = () => {}): void {
    const expiresAt = this.store.now() + lifetimeOf(data) * 1000;
    const record = { hash: digest(id), domain: FIRST_DOMAIN, data, expiresAt };

    // No quota counts sessions, so an unusually large session comes under the cap on anonymous
    // storage even if its user is signed in.
    const isUncapped = Boolean(data.passport?.user) && jsonBytes(record) <= USUAL_BYTES;

    if (isUncapped) this.anonymous.forget(sessionRecords, [record.hash]);
    const save = (tx: Transaction): Promise<void> =>
      isUncapped
        ? tx.put(sessionRecords, record)
        : this.anonymous.put(tx, sessionRecords, record, data.address ?? 'unknown');
    callbackify(() => this.store.transact(save))(done);
  }

  destroy(id: string, done: Done = () => {}): void {
    this.anonymous.forget(sessionRecords, [digest(id)]);
    callbackify(() => this.store.transact((tx) => tx.delete(sessionRecords, [digest(id)])))(done);
  }
}
