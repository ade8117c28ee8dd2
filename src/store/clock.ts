import { metadata } from './format.ts';
import type { Collection, Reader, Transaction } from './store.ts';

export const SWEEP_INTERVAL_MS = 60_000;

/**
 * Follows the system clock forwards, and keeps counting when it is set back. A gateway without a
 * battery boots into the past, and that must not revive what has expired.
 */
export class SteadyClock {
  #offset = -Infinity;

  now(): number {
    const elapsed = performance.now();
    this.#offset = Math.max(this.#offset, Date.now() - elapsed);

    return Math.floor(elapsed + this.#offset);
  }

  async note(tx: Transaction): Promise<void> {
    await tx.put(metadata, { name: 'clock', value: this.now() });
    await tx.put(metadata, { name: 'systemClock', value: Date.now() });
  }

  /** Carries on from the last note, if that is ahead. `unrecorded` may have passed since. */
  async resume(reader: Reader, unrecorded = 0): Promise<void> {
    const noted = async (name: string): Promise<number> =>
      Number((await reader.get(metadata, [name]))?.value ?? 0);
    const [lastSeen, systemThen] = [await noted('clock'), await noted('systemClock')];
    if (lastSeen <= Math.min(Date.now(), systemThen + SWEEP_INTERVAL_MS)) return;

    const time = lastSeen + Math.max(Date.now() - systemThen, unrecorded);
    this.#offset = Math.max(this.#offset, time - performance.now());
  }
}

export function isLive<T>(collection: Collection<T>, record: T, clock: SteadyClock): boolean {
  return !collection.expiresAt || collection.expiresAt(record) > clock.now();
}
