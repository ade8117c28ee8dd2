import { setMaxListeners } from 'node:events';
import type { Logger } from 'pino';

/** Work that no request waits for, but that must end before the store closes. */
export class Background {
  readonly #running = new Set<Promise<unknown>>();
  readonly #stopping = new AbortController();

  /** Fires when the server stops, for work that would otherwise wait or try again. */
  readonly stopping: AbortSignal = this.#stopping.signal;

  constructor(private readonly log: Logger) {
    // Each piece of running work may listen.
    setMaxListeners(0, this.stopping);
  }

  run(what: string, work: Promise<unknown>): void {
    const tracked = work
      .catch((err: unknown) => this.log.error({ err }, `${what} failed`))
      .finally(() => this.#running.delete(tracked));

    this.#running.add(tracked);
  }

  async stop(): Promise<void> {
    this.#stopping.abort();
    while (this.#running.size > 0) await Promise.all(this.#running);
  }
}
