// Calls context providers, and keeps those that fail from slowing queries down.

import { LRUCache } from 'lru-cache';
import { atMost, errorMessage } from '../../../base/index.ts';
import type { CoreServices } from '../../feature.ts';
import type { ContextElement } from '../entities.ts';
import { providerLimits } from './limits.ts';
import { parseAnswer, type Question, requestFor } from './messages.ts';

/**
 * An address, as one user has registered it. Users are kept apart, so that a registration that
 * makes a provider fail cannot silence someone else's.
 */
export interface Provider {
  address: string;
  /** The uid of the user. */
  registrant: string;
}

interface Failure {
  pauseMs: number;
  /** On the store's clock. It is Infinity while a retry is under way. */
  retryAt: number;
}

export function keyOf({ address, registrant }: Provider): string {
  return `${registrant} ${address}`;
}

/**
 * Sends questions to providers through the guarded client. No request holds anything of the
 * caller's: neither a token, nor a name, nor an address.
 */
export class ProviderClient {
  readonly #failures = new LRUCache<string, Failure>(atMost(providerLimits.failingProviders));
  readonly #calls = new Set<Provider>();

  constructor(
    private readonly core: Pick<CoreServices, 'outbound' | 'store' | 'background' | 'log'>,
  ) {}

  /** Whether the provider's last call failed. */
  isFailing(provider: Provider): boolean {
    return this.#failures.has(keyOf(provider));
  }

  /** Whether the provider has failed, and is not yet due to be tried again. */
  isPaused(provider: Provider): boolean {
    const failure = this.#failures.get(keyOf(provider));
    return failure !== undefined && failure.retryAt > this.core.store.now();
  }

  /** Resolves to the provider's entities, or to none if it fails or too many calls are under way. */
  async ask(provider: Provider, question: Question): Promise<ContextElement[]> {
    if (!this.#hasRoomFor(provider, 1)) return [];

    try {
      return await this.#call(provider, question);
    } catch (error) {
      if (this.isFailing(provider)) return [];

      // The rest of the address may hold a password or a key.
      const { host } = new URL(provider.address);
      this.core.log.warn({ host, reason: errorMessage(error) }, 'a context provider failed');
      this.#pause(provider, providerLimits.firstPauseMs);
      return [];
    }
  }

  /** Finds out in the background whether a failing provider works again, if that is due. */
  retry(provider: Provider, question: Question): void {
    const failure = this.#failures.get(keyOf(provider));

    // Retries get only a part of the room, so that they never crowd out providers that work.
    if (!failure || this.isPaused(provider) || !this.#hasRoomFor(provider, 1 / 4)) return;

    failure.retryAt = Infinity;
    this.core.background.run(
      'retrying a context provider',
      this.#call(provider, question).then(
        () => this.#failures.delete(keyOf(provider)),
        () => this.#pause(provider, 2 * failure.pauseMs),
      ),
    );
  }

  #pause(provider: Provider, wantedMs: number): void {
    const pauseMs = Math.min(wantedMs, providerLimits.longestPauseMs);
    this.#failures.set(keyOf(provider), { pauseMs, retryAt: this.core.store.now() + pauseMs });
  }

  // These limits also end a loop, in which a provider queries this server to answer it.
  #hasRoomFor({ registrant }: Provider, share: number): boolean {
    const own = [...this.#calls].filter((call) => call.registrant === registrant);

    return (
      this.#calls.size < share * providerLimits.callsInAll &&
      own.length < share * providerLimits.callsPerRegistrant
    );
  }

  async #call(provider: Provider, question: Question): Promise<ContextElement[]> {
    const { url, json } = requestFor(provider.address, question);
    const tooLate = AbortSignal.timeout(providerLimits.waitMs);
    const call = { ...provider };

    this.#calls.add(call);
    try {
      const { status, text } = await this.core.outbound.postJson(url, json, tooLate);
      if (status !== 200) throw new Error(`it answered with the HTTP status ${status}`);

      return parseAnswer(text);
    } catch (error) {
      throw tooLate.aborted ? new Error(`it took over ${providerLimits.waitMs} ms`) : error;
    } finally {
      this.#calls.delete(call);
    }
  }
}
