import type { AuditEvent } from '../audit/audit-log.ts';
import { TooSoon } from '../errors.ts';
import type { Collection } from '../store/store.ts';
import type { Parts } from './parts.ts';

interface Failures {
  key: string;
  domain: string;
  count: number;
  countedAt: number;
  blockedUntil: number;
}

const FREE_FAILURES = 5;
const LONGEST_WAIT_MS = 15 * 60 * 1000;
const FORGOTTEN_AFTER_MS = 60 * 60 * 1000;

export const failureRecords: Collection<Failures> = {
  name: 'failures',
  cached: true,
  key: ({ key }) => [key],
  expiresAt: ({ blockedUntil }) => blockedUntil + FORGOTTEN_AFTER_MS,
};

/** A guess at one account's secret from one address. The rest is for the audit log. */
export interface Attempt extends AuditEvent {
  account: string;
  address: string;
  /** What a success does to the count. By default it clears it. */
  onSuccess?: 'clear' | 'keep' | 'count';
  freeFailures?: number;
  /** Takes one failure off the count for each such time between two of them. */
  forgivesEveryMs?: number;
  /** Has all addresses share one count. */
  fromAnywhere?: boolean;
  /** No burst could find a generated secret, so attempts at one need not take turns. */
  isUnguessable?: boolean;
}

/** Slows guessing per account and address, so that nobody can lock out a caller elsewhere. */
export class BackOff {
  constructor(private readonly parts: Parts) {}

  /**
   * Runs `check` unless the pair must wait. A falsy result is a failure. A pair's attempts take
   * turns, or a burst of guesses would all be checked before the first one counted.
   */
  guard<T>(attempt: Attempt, check: () => Promise<T>): Promise<T> {
    const key = `${attempt.domain} ${attempt.fromAnywhere ? '*' : attempt.address} ${attempt.account}`;
    const take = (): Promise<T> => this.#take(key, attempt, check);

    return attempt.isUnguessable ? take() : this.parts.store.exclusively(`attempt ${key}`, take);
  }

  async #take<T>(key: string, attempt: Attempt, check: () => Promise<T>): Promise<T> {
    const { store } = this.parts;

    const { onSuccess = 'clear' } = attempt;
    const failures = await store.get(failureRecords, [key]);
    const wait = failures ? failures.blockedUntil - store.now() : 0;
    if (wait > 0)
      throw new TooSoon(
        `too many ${onSuccess === 'count' ? 'requests' : 'failed attempts'}`,
        Math.ceil(wait / 1000),
      );

    const result = await check();
    if (!result || onSuccess === 'count') await this.#count(key, attempt, !result);
    else if (failures && onSuccess === 'clear') {
      await store.transact((tx) => tx.delete(failureRecords, [key]));
    }

    return result;
  }

  // The account's name is left out of the log: people type their password into that field.
  #count(key: string, attempt: Attempt, hasFailed: boolean): Promise<void> {
    const {
      account,
      onSuccess,
      fromAnywhere,
      isUnguessable,
      freeFailures = FREE_FAILURES,
      forgivesEveryMs = Infinity,
      ...event
    } = attempt;
    const { store, audit } = this.parts;

    return store.transact(async (tx) => {
      const now = store.now();
      const { count: before = 0, countedAt = now } = (await tx.get(failureRecords, [key])) ?? {};
      const count = Math.max(0, before - Math.floor((now - countedAt) / forgivesEveryMs)) + 1;
      const wait = count < freeFailures ? 0 : 2000 * 2 ** (count - freeFailures);
      const blockedUntil = now + Math.min(wait, LONGEST_WAIT_MS);

      await tx.put(failureRecords, {
        key,
        domain: event.domain,
        count,
        countedAt: now,
        blockedUntil,
      });
      if (hasFailed) await audit.record(tx, { ...event, outcome: 'denied' });
    });
  }
}
