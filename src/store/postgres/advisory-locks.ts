import { createHash } from 'node:crypto';
import { setTimeout as sleep } from 'node:timers/promises';
import { Queues } from '../queues.ts';
import { StoreUnavailable } from '../store.ts';
import type { Query } from './connections.ts';

const RETRY_MS = 10;
const PATIENCE_MS = 60_000;

/** One connection holds all of an instance's locks, so it tries for them and never waits. */
export class AdvisoryLocks {
  /** A connection may take a lock twice, so this instance's own callers queue here. */
  readonly #queues = new Queues();

  constructor(private readonly query: Query) {}

  holding<R>(name: string, work: () => Promise<R>): Promise<R> {
    const id = createHash('sha256').update(name).digest().readBigInt64BE();

    return this.#queues.run(name, async () => {
      await this.#take(id);

      try {
        return await work();
      } finally {
        // If this fails the connection is dropped, and the lock with it.
        await this.query('SELECT pg_advisory_unlock($1)', [id]).catch(() => {});
      }
    });
  }

  async #take(id: bigint): Promise<void> {
    const deadline = performance.now() + PATIENCE_MS;

    while (performance.now() < deadline) {
      const [row] = await this.query<{ taken: boolean }>(
        'SELECT pg_try_advisory_lock($1) AS taken',
        [id],
      );
      if (row?.taken) return;
      await sleep(RETRY_MS * Math.random());
    }
    throw new StoreUnavailable('another instance has held a lock for a minute');
  }
}
