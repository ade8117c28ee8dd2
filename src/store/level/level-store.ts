import { Level } from 'level';
import type { Logger } from 'pino';
import { errorCode, errorMessage, SetupError } from '../../errors.ts';
import { SteadyClock, SWEEP_INTERVAL_MS } from '../clock.ts';
import { checkFormat } from '../format.ts';
import { Queues } from '../queues.ts';
import { Listeners, sweepEachMinute } from '../routine.ts';
import type {
  Catalogue,
  Change,
  CollectedRecord,
  Collection,
  Inspection,
  Store,
  StoredRecord,
} from '../store.ts';
import { StoreUnavailable } from '../store.ts';
import { type Batch, CommitQueue } from './commit-queue.ts';
import { CommittedData } from './committed-data.ts';
import { entriesOf } from './layout.ts';
import { LevelReader } from './level-reader.ts';
import { LevelTransaction } from './level-transaction.ts';
import { Recovery } from './recovery.ts';
import { inspectLevel, loadInto, snapshotOf, undoUnfinishedLoad } from './whole-store.ts';

const SWEPT_PER_SYNC = 2048;

/** LevelDB maps each open table into memory, and these are the fewest and smallest that it allows. The system caches the files anyway. */
const SMALL_FOOTPRINT = { maxOpenFiles: 74, maxFileSize: 1024 * 1024, cacheSize: 2 * 1024 * 1024 };

export class StoreLocked extends SetupError {}

/**
 * Transactions take turns, each reading the writes of those before it. A turn ends when its
 * writes are queued, not when they are synced, so that many transactions share one sync.
 */
export class LevelStore extends LevelReader implements Store {
  readonly #committed: CommittedData;
  readonly #queue: CommitQueue;
  readonly #recovery: Recovery;
  readonly #listeners: Listeners;
  readonly #exclusive = new Queues();
  #lastTurn: Promise<unknown> = Promise.resolve();
  #sweeper: NodeJS.Timeout | undefined;
  #closing: Promise<void> | undefined;

  static async open(location: string, log: Logger): Promise<LevelStore> {
    const store = new LevelStore(await openDatabase(location), log);

    try {
      if (await undoUnfinishedLoad(store.db))
        log.warn({ location }, 'undid a restore that was cut short');
      await checkFormat(store, location);

      // After a crash, up to one interval passed unrecorded.
      await store.clock.resume(store, SWEEP_INTERVAL_MS);
      store.#sweeper = sweepEachMinute(store, log);
    } catch (error) {
      await store.db.close();
      throw error;
    }

    log.debug({ location }, 'store opened');
    return store;
  }

  private constructor(
    private readonly db: Level,
    private readonly log: Logger,
  ) {
    const committed = new CommittedData(db);
    super(committed, new SteadyClock());
    this.#committed = committed;
    this.#recovery = new Recovery(db, () => committed.forgetAll());
    this.#queue = new CommitQueue(db, this.#recovery, (batch) => this.#announce(batch));
    this.#listeners = new Listeners(log);
  }

  now(): number {
    return this.clock.now();
  }

  async transact<R>(work: (tx: LevelTransaction) => Promise<R>): Promise<R> {
    const turn = this.#lastTurn.then(() => this.#takeTurn(work));
    this.#lastTurn = turn;
    return (await turn).outcome;
  }

  insertUnsynced<T>(collection: Collection<T>, record: T): Promise<void> {
    if (this.#recovery.isNeeded) return this.transact((tx) => tx.put(collection, record));

    const change = { collection: collection.name, key: collection.key(record), record };
    return this.#queue.add(entriesOf(collection, record), [change], false);
  }

  exclusively<R>(name: string, work: () => Promise<R>): Promise<R> {
    return this.#exclusive.run(name, work);
  }

  onCommit(listener: (changes: readonly Change[]) => void): void {
    this.#listeners.add(listener);
  }

  async sweep(): Promise<number> {
    let total = 0;
    let removed: number;

    do {
      removed = await this.transact(async (tx) => {
        await this.clock.note(tx);
        return tx.removeExpired(SWEPT_PER_SYNC);
      });
      total += removed;
    } while (removed > 0 && !this.#closing);

    this.log.debug({ removed: total }, 'swept');
    return total;
  }

  snapshot(): AsyncIterable<StoredRecord> {
    return snapshotOf(this.db);
  }

  async load(records: AsyncIterable<CollectedRecord>): Promise<void> {
    await loadInto(this.db, records);
    await this.clock.resume(this);
  }

  inspect(catalogue: Catalogue): Promise<Inspection> {
    return inspectLevel(this.db, catalogue);
  }

  /** LevelDB's own lock keeps other processes out. */
  async isUsedElsewhere(): Promise<boolean> {
    return false;
  }

  async isUsable(): Promise<boolean> {
    if (this.#closing) return false;
    if (!this.#recovery.isNeeded) return true;

    return this.transact((tx) => this.clock.note(tx)).then(
      () => true,
      () => false,
    );
  }

  close(): Promise<void> {
    clearInterval(this.#sweeper);
    this.#closing ??= this.transact((tx) => this.clock.note(tx))
      .catch((err: unknown) => this.log.warn({ err }, 'the time of closing was not noted'))
      .finally(() => this.db.close());
    return this.#closing;
  }

  // The outcome is wrapped so that the next turn does not wait for it.
  async #takeTurn<R>(work: (tx: LevelTransaction) => Promise<R>): Promise<{ outcome: Promise<R> }> {
    const queue = this.#queue;
    const recovery = this.#recovery;
    const failuresBefore = recovery.failures;
    const tx = new LevelTransaction(this.#committed, () => queue.pending, this.clock);

    // An answer with no writes of its own waits too, since it may rest on queued ones.
    try {
      if (recovery.isNeeded) await recovery.run();

      const result = await work(tx);
      if (recovery.failures !== failuresBefore)
        throw new StoreUnavailable('an earlier write failed');

      const synced = tx.writes.size > 0 ? queue.add(tx.writes, tx.changes, true) : queue.drained();
      return { outcome: synced.then(() => result) };
    } catch (error) {
      return { outcome: queue.drained().then(() => Promise.reject(error)) };
    }
  }

  #announce({ writes, changes, sync }: Batch): void {
    this.#committed.forget(writes.keys());
    this.log.debug({ records: changes.length, keys: writes.size, sync }, 'batch written');

    this.#listeners.tell(changes);
  }
}

async function openDatabase(location: string): Promise<Level> {
  const db = new Level(location, SMALL_FOOTPRINT);

  try {
    await db.open();
    return db;
  } catch (error) {
    const cause = error instanceof Error && error.cause ? error.cause : error;
    if (errorCode(cause) === 'LEVEL_LOCKED') {
      throw new StoreLocked(
        `${location} is locked by another Lockgate process; stop it, or choose another --data`,
      );
    }
    throw new SetupError(`cannot open the store in ${location}: ${errorMessage(cause)}`);
  }
}
