// Makes an address wait after it has tried many links that lead nowhere. The counts are kept in
// memory, since a caller who has not signed in may store nothing.

import { LRUCache } from 'lru-cache';
import { atMost } from '../../../base/at-most.ts';
import { TooSoon } from '../../../base/errors.ts';

const FREE_FAILURES = 10;
const LONGEST_WAIT_MS = 15 * 60 * 1000;
const FORGOTTEN_AFTER_MS = 60 * 60 * 1000;
const MOST_ADDRESSES = 10_000;

export class WrongLinks {
  readonly #byAddress = new LRUCache<string, { count: number; blockedUntil: number }>(
    atMost(MOST_ADDRESSES),
  );

  /** Counts a wrong link. Throws `TooSoon` instead if the address must still wait. */
  count(address: string, now: number): void {
    const known = this.#byAddress.get(address);
    const wait = known ? known.blockedUntil - now : -Infinity;
    if (wait > 0) throw new TooSoon('too many links that do not work', Math.ceil(wait / 1000));

    const count = known && wait > -FORGOTTEN_AFTER_MS ? known.count + 1 : 1;
    const pause = count < FREE_FAILURES ? 0 : 2000 * 2 ** (count - FREE_FAILURES);
    this.#byAddress.set(address, { count, blockedUntil: now + Math.min(pause, LONGEST_WAIT_MS) });
  }
}
