// Measures the centrality of a community's members without holding up other requests, and remembers
// the results. A network is a community's members, with the ties between them.

import { once } from 'node:events';
import { join } from 'node:path';
import { isDeepStrictEqual } from 'node:util';
import { Worker } from 'node:worker_threads';
import { LRUCache } from 'lru-cache';
import { mustLoad, packageRoot } from '../../../base/index.ts';
import { NamedQueues } from '../../../store/index.ts';
import type { Centrality, Network } from './ties.ts';

/** A network, with the centrality of each member in the order of the members. */
export interface Measurement {
  network: Network;
  centralities: Centrality[];
}

/** A worker thread has no TypeScript loader, so this is the path of the built file. */
const WORKER = join(packageRoot, 'dist/src/features/communities/stages/worker.js');

/** A network of this many members takes less time to measure than a thread takes to start. */
const MOST_MEMBERS_WITHOUT_THREAD = 50;

const CACHE_BYTES = 8 * 1024 * 1024;
const BYTES_PER_MEMBER = 400;

/** Holds each community's latest measurement. Large networks take turns on one thread. */
export class CentralityCache {
  readonly #latest = new LRUCache<string, Measurement>({
    maxSize: CACHE_BYTES,
    sizeCalculation: ({ network }) =>
      network.ties.reduce((bytes, others) => bytes + BYTES_PER_MEMBER + others.byteLength, 1),
  });
  /** The measurement that has not started yet, for each community that waits for the thread. */
  readonly #waiting = new Map<string, { network: Network; result: Promise<Measurement> }>();
  readonly #turns = new NamedQueues();

  /** Measures a community's network, or a newer one that arrives before the thread is free. */
  async measure(community: string, network: Network): Promise<Measurement> {
    const known = this.#known(community, network);
    if (known) return known;
    if (isLarge(network)) return this.#enqueue(community, network);

    const { centralitiesOf } = await mustLoad(import('./centrality.ts'));
    return this.#remember(community, { network, centralities: centralitiesOf(network) });
  }

  /**
   * Like `measure`, but never waits for the thread. For a large network it starts the measurement,
   * and returns the previous one, if there is any.
   */
  async measureWithoutWaiting(
    community: string,
    network: Network,
  ): Promise<Measurement | undefined> {
    const result = this.measure(community, network);
    if (!isLarge(network)) return result;

    // A failure is not remembered, so the next request that does wait meets it and reports it.
    result.catch(() => this.#latest.delete(community));
    return this.#latest.get(community);
  }

  /** The latest measurement, unless the members or their ties have changed since. */
  #known(community: string, network: Network): Measurement | undefined {
    const latest = this.#latest.get(community);
    return isDeepStrictEqual(latest?.network, network) ? latest : undefined;
  }

  #remember(community: string, measurement: Measurement): Measurement {
    this.#latest.set(community, measurement);
    return measurement;
  }

  /** A community has one place in the queue, however many requests wait for its result. */
  #enqueue(community: string, network: Network): Promise<Measurement> {
    const result =
      this.#waiting.get(community)?.result ??
      // The queue may start its work at once, and the work must find the entry that is set below.
      Promise.resolve().then(() => this.#turns.run('thread', () => this.#run(community, network)));

    this.#waiting.set(community, { network, result });
    return result;
  }

  /** Measures on a thread. The network may have been replaced by a newer one while it waited. */
  async #run(community: string, enqueued: Network): Promise<Measurement> {
    const network = this.#waiting.get(community)?.network ?? enqueued;
    this.#waiting.delete(community);

    const known = this.#known(community, network);
    if (known) return known;

    const worker = new Worker(WORKER, { workerData: network, execArgv: [] });
    const [centralities] = await once(worker, 'message');
    return this.#remember(community, { network, centralities });
  }
}

function isLarge({ members }: Network): boolean {
  return members.length > MOST_MEMBERS_WITHOUT_THREAD;
}
