// The allowance for tokens and audit entries. Ordinary use creates these, and no user can delete
// them. If they counted towards the storage quota, a full quota could keep a user from signing in
// to make room.

import { LRUCache } from 'lru-cache';
import { atMost } from '../../base/at-most.ts';

/** Records that expire within the same ten minutes are counted together. */
const SLOT_MS = 10 * 60 * 1000;

/** A record counts for at most this long, so the allowance bounds what a user adds in one day. */
const LONGEST_MS = 24 * 3600 * 1000;

interface Spending {
  bytes: number;
  /** The bytes that stop counting at the end of each slot. */
  bySlot: Map<number, number>;
  firstEnd: number;
}

/** A user's apps and devices together may use this many times the allowance of one of them. */
const SHARES = 4;

/** The user, and the app or device, whose allowance a record counts against. */
export interface Spender {
  user: string;
  /** The app or device. Each has its own allowance, so that a busy one does not stop the others. */
  through?: string;
}

/**
 * Counts each spender's recent activity in bytes. The counts are kept in memory, since the token
 * endpoint cannot afford a second write, so a restart clears them.
 */
export class ActivityAllowance {
  /** What has been spent, by spender and then by kind of activity. */
  readonly #spent = new LRUCache<string, Map<string, Spending>>(atMost(20_000));

  constructor(readonly mostBytes: number) {}

  spend(spender: Spender, kind: string, bytes: number, expiresAt: number, now: number): void {
    const end = Math.ceil(Math.min(expiresAt, now + LONGEST_MS) / SLOT_MS) * SLOT_MS;

    for (const { key } of this.#allowancesOf(spender)) {
      const spending = this.#spendingOf(key, kind);

      spending.bytes += bytes;
      spending.bySlot.set(end, (spending.bySlot.get(end) ?? 0) + bytes);
      spending.firstEnd = Math.min(spending.firstEnd, end);
    }
  }

  /**
   * The seconds until the spender has room for this kind of activity, or 0 if there is room now.
   * With no `kind`, every kind is checked.
   */
  secondsUntilRoom(spender: Spender, kind: string | undefined, now: number): number {
    for (const { key, most } of this.#allowancesOf(spender)) {
      for (const [name, spending] of this.#spent.get(key) ?? []) {
        if (kind !== undefined && name !== kind) continue;

        if (spending.firstEnd <= now) forgetExpired(spending, now);
        if (spending.bytes >= most) return Math.ceil((spending.firstEnd - now) / 1000);
      }
    }
    return 0;
  }

  #spendingOf(key: string, kind: string): Spending {
    const kinds = this.#spent.get(key) ?? new Map<string, Spending>();
    const known = kinds.get(kind);
    if (known) return known;

    const spending = { bytes: 0, bySlot: new Map(), firstEnd: Infinity };
    this.#spent.set(key, kinds.set(kind, spending));
    return spending;
  }

  #allowancesOf({ user, through = '' }: Spender): { key: string; most: number }[] {
    return [
      { key: `${user} ${through}`, most: this.mostBytes },
      { key: user, most: SHARES * this.mostBytes },
    ];
  }
}

function forgetExpired(spending: Spending, now: number): void {
  for (const [end, bytes] of spending.bySlot) {
    if (end > now) continue;

    spending.bytes -= bytes;
    spending.bySlot.delete(end);
  }
  spending.firstEnd = Math.min(...spending.bySlot.keys());
}
