import { setTimeout as pause } from 'node:timers/promises';
import type { Core } from '../../../core.ts';
import { errorCode, errorMessage } from '../../../errors.ts';
import { limits } from '../../../limits.ts';
import { AddressRefused } from '../../../outbound/outbound.ts';
import type { Store, Transaction } from '../../../store/store.ts';
import { onChangeOf, StoreUnavailable } from '../../../store/store.ts';
import type { Letter, Queue } from './queue.ts';
import { letterKey, letterRecords, queueRecords, withoutOldest } from './queue.ts';

export interface Message {
  url: string;
  body: object;
}

/** Undefined if the feed has ended, or if nothing of the letter may be read any more. */
export type Compose = (letter: Letter) => Promise<Message | undefined>;

type Outcome = { is: 'sent' | 'void' | 'cut short' } | { is: 'refused' | 'failed'; fault: string };

/** Finds retries, and what other instances and commands have queued. */
const POLL_MS = 1000;

/** Another instance takes over a letter whose sender has not reported back by then. */
const LEASE_MS = 2 * limits.outboundSeconds * 1000;

const FIRST_RETRY_MS = 1000;
const LONGEST_RETRY_MS = 5 * 60_000;

/** Sends each feed's letters in order, and no feed waits for another. */
export class Courier {
  /** The feeds that are being sent, and whether each has changed meanwhile. */
  readonly #busy = new Map<string, boolean>();
  readonly #store: Store;

  constructor(
    private readonly core: Core,
    private readonly compose: Compose,
  ) {
    this.#store = core.parts.store;
  }

  start(): void {
    onChangeOf(this.#store, queueRecords, (feed) => this.#wake(feed));
    this.core.background.run('watching the outbox', this.#poll());
  }

  async #poll(): Promise<void> {
    const { background, logs } = this.core;

    do {
      try {
        for await (const { feed, dueAt } of this.#store.scan(queueRecords, { index: 'due' })) {
          if (dueAt > this.#store.now()) break;
          this.#wake(feed);
        }
      } catch (err) {
        if (!(err instanceof StoreUnavailable))
          logs.core.error({ err }, 'reading the outbox failed');
      }
    } while (await pause(POLL_MS, true, { signal: background.stopping }).catch(() => false));
  }

  #wake(feed: string): void {
    const { background } = this.core;
    const wasBusy = this.#busy.has(feed);
    if (background.stopping.aborted) return;

    this.#busy.set(feed, true);
    if (!wasBusy) background.run('sending a notification', this.#drain(feed));
  }

  async #drain(feed: string): Promise<void> {
    try {
      while (this.#busy.get(feed) && !this.core.background.stopping.aborted) {
        this.#busy.set(feed, false);

        const number = await this.#claim(feed);
        if (number !== undefined) await this.#settle(feed, number, await this.#send(feed, number));
      }
    } finally {
      this.#busy.delete(feed);
    }
  }

  /** The number of the letter that this instance may now send. */
  async #claim(feed: string): Promise<number | undefined> {
    const store = this.#store;
    const isDue = (queue?: Queue): queue is Queue =>
      queue !== undefined && queue.sizes.length > 0 && queue.dueAt <= store.now();
    if (!isDue(await store.get(queueRecords, [feed]))) return undefined;

    return store.transact(async (tx) => {
      const queue = await tx.get(queueRecords, [feed]);
      if (!isDue(queue)) return undefined;

      await tx.put(queueRecords, { ...queue, dueAt: store.now() + LEASE_MS });
      return queue.first;
    });
  }

  async #send(feed: string, number: number): Promise<Outcome> {
    const { outbound, background } = this.core;
    const letter = await this.#store.get(letterRecords, letterKey(feed, number));
    if (!letter) return { is: 'refused', fault: 'a notification waited a day, and was dropped' };

    const message = await this.compose(letter);
    if (!message) return { is: 'void' };

    try {
      const { status } = await outbound.postJson(message.url, message.body, background.stopping);
      const mayPass = status >= 500 || status === 408 || status === 429;

      return status < 300
        ? { is: 'sent' }
        : { is: mayPass ? 'failed' : 'refused', fault: `it answered ${status}` };
    } catch (error) {
      if (background.stopping.aborted) return { is: 'cut short' };

      const fault =
        errorCode(error) === 'ABORT_ERR'
          ? `no answer within ${limits.outboundSeconds} seconds`
          : errorMessage(error);
      return { is: error instanceof AddressRefused ? 'refused' : 'failed', fault };
    }
  }

  #settle(feed: string, number: number, outcome: Outcome): Promise<void> {
    return this.#store.transact(async (tx) => {
      const queue = await tx.get(queueRecords, [feed]);
      if (queue)
        await tx.put(
          queueRecords,
          await settled(tx, { ...queue, dueAt: this.#store.now() }, number, outcome),
        );
    });
  }
}

async function settled(
  tx: Transaction,
  queue: Queue,
  number: number,
  outcome: Outcome,
): Promise<Queue> {
  if (outcome.is === 'cut short') return queue;

  if (outcome.is === 'failed') {
    const wait = Math.min(FIRST_RETRY_MS * 2 ** queue.failures, LONGEST_RETRY_MS);
    return {
      ...queue,
      dueAt: queue.dueAt + wait,
      failures: queue.failures + 1,
      lastFault: outcome.fault,
    };
  }

  // A full queue may have dropped it, and counted that, while it was on its way.
  const isKept = queue.first === number;
  const rest = isKept ? await withoutOldest(tx, queue) : { ...queue, dropped: queue.dropped - 1 };

  if (outcome.is === 'refused')
    return { ...rest, dropped: rest.dropped + 1, lastFault: outcome.fault };
  return outcome.is === 'sent'
    ? { ...rest, failures: 0, sent: rest.sent + 1, lastFault: undefined }
    : rest;
}
