import { setTimeout as pause } from 'node:timers/promises';
import { TooSoon } from '../errors.ts';
import { Queues } from '../store/queues.ts';
import { LONGEST_QUEUE } from './secrets/hasher.ts';

const LONGEST_REST_MS = 200;

/** Each address has one password checked at a time, so that its flood stands in no other's way. */
export class GuessQueues {
  readonly #queues = new Queues();
  readonly #waiting = new Map<string, number>();

  /** After a falsy result that address's next check waits as long again, which leaves it half a core. */
  take<T>(address: string, check: () => Promise<T>): Promise<T> {
    if (this.#count(address, 0) > LONGEST_QUEUE)
      throw new TooSoon(`${LONGEST_QUEUE} password checks are already waiting`, 5);
    this.#count(address, 1);

    return new Promise((resolve, reject) => {
      const turn = async (): Promise<void> => {
        const start = performance.now();
        const result = await check().finally(() => this.#count(address, -1));

        resolve(result);
        if (!result && this.#waiting.has(address))
          await pause(Math.min(performance.now() - start, LONGEST_REST_MS));
      };
      this.#queues.run(address, turn).catch(reject);
    });
  }

  #count(address: string, change: number): number {
    const count = (this.#waiting.get(address) ?? 0) + change;

    if (count > 0) this.#waiting.set(address, count);
    else this.#waiting.delete(address);
    return count;
  }
}
