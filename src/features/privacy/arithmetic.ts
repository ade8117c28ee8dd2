import { once } from 'node:events';
import { join } from 'node:path';
import { Worker } from 'node:worker_threads';
import { TooSoon } from '../../errors.ts';
import { packageRoot } from '../../package-root.ts';
import type { Tasks } from './worker.ts';

/** A thread runs no loader of TypeScript, so this is the built file. */
const WORKER = join(packageRoot, 'dist/src/features/privacy/worker.js');

/** Starts the party of a caller with no token. Those have a queue limit of their own, so they shut no user out. */
export const STRANGER = 'stranger ';

const MOST_WAITING = 16;
const MOST_WAITING_EACH = 4;
const IDLE_MS = 60_000;

/** Runs pairings off the event loop, one task at a time. The thread ends when idle, to free its memory. */
export class Arithmetic {
  readonly #waiting: string[] = [];
  #last: Promise<unknown> = Promise.resolve();
  #worker: Worker | undefined;
  #idle: NodeJS.Timeout | undefined;

  constructor(stopping: AbortSignal) {
    stopping.addEventListener('abort', () => this.#endThread());
  }

  /** `party` is a user or an address, so that no one of those fills the queue. */
  async run<Task extends keyof Tasks>(
    party: string,
    task: Task,
    ...[input]: Parameters<Tasks[Task]>
  ): Promise<Awaited<ReturnType<Tasks[Task]>>> {
    const waiting = this.#waiting;
    const alike = waiting.filter(
      (other) => other.startsWith(STRANGER) === party.startsWith(STRANGER),
    );

    if (
      alike.length >= MOST_WAITING ||
      alike.filter((other) => other === party).length >= MOST_WAITING_EACH
    ) {
      throw new TooSoon(
        `at most ${MOST_WAITING} such requests wait at a time, ${MOST_WAITING_EACH} for each caller`,
        1,
      );
    }

    const answer = this.#last.then(async () => {
      const worker = this.#thread();

      worker.postMessage({ task, input });
      return (await once(worker, 'message'))[0];
    });
    this.#last = answer.catch(() => this.#endThread());

    waiting.push(party);
    try {
      return await answer;
    } finally {
      waiting.splice(waiting.indexOf(party), 1);
      if (waiting.length === 0) this.#idle = setTimeout(() => this.#endThread(), IDLE_MS).unref();
    }
  }

  #thread(): Worker {
    clearTimeout(this.#idle);
    this.#worker ??= new Worker(WORKER, { execArgv: [] });
    return this.#worker;
  }

  #endThread(): void {
    clearTimeout(this.#idle);
    void this.#worker?.terminate();
    this.#worker = undefined;
  }
}
