import { readdir } from 'node:fs/promises';
import { Level } from 'level';
import type { Logger } from 'pino';
import { errorCode, errorMessage, SetupError, StoreUnavailable } from '../../base/errors.ts';
import { SteadyClock } from '../clock.ts';
import { CommitListeners } from '../commit-listeners.ts';
import { checkFormat } from '../format.ts';
import { NamedQueues } from '../named-queues.ts';
import type {
  Catalogue,
  Change,
  CollectedRecord,
  Collection,
  Inspection,
  Store,
  StoredRecord,
} from '../store.ts';
import { SWEEP_INTERVAL_MS, sweepEachMinute } from '../sweeper.ts';
import { type Batch, CommitQueue } from './commit-queue.ts';
import { CommittedData } from './committed-data.ts';
import { updateNotes } from './files/notes.ts';
import { logsIn } from './files/survey.ts';
import { Integrity, type IntegrityOptions, StoreLocked } from './integrity.ts';
import { entriesOf } from './layout.ts';
import { LevelReader } from './level-reader.ts';
import { LevelTransaction } from './level-transaction.ts';
import { Recovery } from './recovery.ts';
import { inspectLevel, loadInto, snapshotOf, undoUnfinishedLoad } from './whole-store.ts';

const SWEPT_PER_SYNC = 2048;

/**
 * LevelDB maps each open table into memory, so these options ask for the fewest and smallest tables
 * that it allows. The operating system caches the files anyway.
 */
const SMALL_FOOTPRINT = { maxOpenFiles: 74, maxFileSize: 1024 * 1024, cacheSize: 2 * 1024 * 1024 };

/** This key sorts after every key in the store, so compacting only this key rewrites no table. */
const PAST_ALL_KEYS = '~~';

/**
 * The store on LevelDB. Transactions take turns, and each sees the writes of the earlier ones. A
 * turn ends when its writes are queued, not when they are synced, so that many transactions share
 * one sync.
 */
export class LevelStore extends LevelReader implements Store {
  readonly #committed: CommittedData;
  readonly #queue: CommitQueue;
  readonly #recovery: Recovery;
  readonly #listeners: CommitListeners;
  readonly #exclusive = new NamedQueues();
  #lastTurn: Promise<unknown> = Promise.resolve();
  #sweeper: NodeJS.Timeout | undefined;
  #closing: Promise<void> | undefined;

  static async open(
    location: string,
    log: Logger,
    options: IntegrityOptions = {},
  ): Promise<LevelStore> {
    const integrity = new Integrity(location, options, log);
    await integrity.checkBeforeOpening();

    const db = await openDatabase(location).catch((error: unknown) => {
      integrity.close();
      throw error;
    });
    const store = new LevelStore(db, integrity, log);

    try {
      await integrity.withAdvice(() => store.#start());
    } catch (error) {
      await db.close().finally(() => integrity.close());
      throw error;
    }
    log.debug({ location }, 'store opened');
    return store;
  }

  private constructor(
    private readonly db: Level,
    private readonly integrity: Integrity,
    private readonly log: Logger,
  ) {
    const committed = new CommittedData(db, integrity);
    super(committed, new SteadyClock(log));
    this.#committed = committed;
    this.#recovery = new Recovery(db, integrity, () => committed.forgetAll());
    this.#queue = new CommitQueue(db, this.#recovery, (batch) => this.#announce(batch));
    this.#listeners = new CommitListeners(log);
  }

  now(): number {
    return this.clock.now();
  }

  systemTime(): number {
    return this.clock.systemTime();
  }

  clockLag(): number {
    return this.clock.lag();
  }

  expiryOf(time: number): number {
    return this.clock.expiryOf(time);
  }

  async transact<R>(work: (tx: LevelTransaction) => Promise<R>): Promise<R> {
    const turn = this.#lastTurn.then(() => this.#takeTurn(work));
    this.#lastTurn = turn;
    return (await turn).committed;
  }

  insertUnsynced<T>(collection: Collection<T>, record: T): Promise<void> {
    if (this.#recovery.isNeeded || this.integrity.isDamaged)
      return this.transact((tx) => tx.put(collection, record));

    const change = { collection: collection.name, key: collection.key(record), record };
    return this.#queue.add(entriesOf(collection, record), [change], false);
  }

  exclusively<R>(name: string, work: () => Promise<R>): Promise<R> {
    return this.#exclusive.run(name, work);
  }

  onCommit(listener: (changes: readonly Change[]) => void): void {
    this.#listeners.add(listener);
  }

  async sweep({ sparesJumps = false } = {}): Promise<number> {
    let total = 0;
    await this.transact((tx) => this.clock.save(tx));

    for (const span of this.clock.expired(sparesJumps)) {
      for (let removed = Infinity; removed > 0 && !this.#closing; total += removed)
        removed = await this.transact((tx) => tx.removeExpired(span, SWEPT_PER_SYNC));
    }

    this.log.debug({ removed: total }, 'swept');
    return total;
  }

  checkFiles(): Promise<void> {
    return this.integrity.checkAll();
  }

  async *snapshot(): AsyncIterable<StoredRecord> {
    this.integrity.checkRange('', PAST_ALL_KEYS);

    try {
      yield* snapshotOf(this.db);
    } catch (error) {
      await this.integrity.withAdvice(() => Promise.reject(this.integrity.toStoreError(error)));
    }
  }

  async load(records: AsyncIterable<CollectedRecord>): Promise<void> {
    await loadInto(this.db, records);
    await this.clock.resume(this);
  }

  async inspect(catalogue: Catalogue): Promise<Inspection> {
    const { integrity } = this;
    await integrity.checkAll();

    return integrity.withAdvice(() =>
      inspectLevel(this.db, catalogue).catch((error: unknown) =>
        Promise.reject(integrity.toStoreError(error)),
      ),
    );
  }

  /** Rewrites every table, so that no file holds a value that has been replaced. */
  compact(): Promise<void> {
    return compactRange(this.db, '', PAST_ALL_KEYS);
  }

  /** Always false, since LevelDB's own lock keeps other processes out. */
  async isUsedElsewhere(): Promise<boolean> {
    return false;
  }

  async isUsable(): Promise<boolean> {
    if (this.#closing || this.integrity.isDamaged) return false;
    if (!this.#recovery.isNeeded) return true;

    return this.transact((tx) => this.clock.save(tx)).then(
      () => true,
      () => false,
    );
  }

  close(): Promise<void> {
    clearInterval(this.#sweeper);
    this.#closing ??= this.#writeBeforeClosing()
      .catch((err: unknown) => this.log.warn({ err }, 'the time of closing was not noted'))
      .finally(() => this.db.close())
      .finally(() => this.integrity.close());
    return this.#closing;
  }

  async #start(): Promise<void> {
    const { db, log } = this;

    this.integrity.watch(() => {
      // An open database would go on merging tables, and so give the damaged data valid checksums.
      clearInterval(this.#sweeper);
      this.#committed.forgetAll();
      db.close().catch((err: unknown) => log.warn({ err }, 'the damaged store was not closed'));
    });

    if (await undoUnfinishedLoad(db))
      log.warn({ location: db.location }, 'undid a restore that was cut short');
    await checkFormat(this, db.location);

    // The clock is saved at each sweep, so up to one interval may have passed unrecorded before a
    // crash.
    await this.clock.resume(this, SWEEP_INTERVAL_MS);
    this.clock.saveJumpsIn(this);

    const syncedLog = logsIn(await readdir(db.location)).at(-1);
    await this.transact((tx) => this.clock.save(tx)).then(
      () => updateNotes(db.location, { syncedLog }),
      (err: unknown) => log.warn({ err }, 'the time of opening was not noted'),
    );
    this.#sweeper = sweepEachMinute(this, log);
  }

  // Moves the write-ahead log into a table, and saves the clock. Later damage that shortens a table
  // is detected, whereas a shortened log looks like an ordinary power cut.
  async #writeBeforeClosing(): Promise<void> {
    if (this.integrity.isDamaged) return;

    await this.transact(async () => {});
    await compactRange(this.db, PAST_ALL_KEYS, PAST_ALL_KEYS);
    await this.transact((tx) => this.clock.save(tx));
  }

  // Runs one transaction. The promise of its result is wrapped in an object, so that the next turn
  // does not wait for the sync.
  async #takeTurn<R>(
    work: (tx: LevelTransaction) => Promise<R>,
  ): Promise<{ committed: Promise<R> }> {
    const queue = this.#queue;
    const recovery = this.#recovery;
    const failuresBefore = recovery.failures;
    const tx = new LevelTransaction(this.#committed, () => queue.pending, this.clock);

    // A transaction that writes nothing, or that throws, also waits for the queue, since its result
    // may depend on queued writes.
    try {
      this.integrity.guard(() => {});
      if (recovery.isNeeded) await recovery.run();

      const result = await work(tx);
      if (recovery.failures !== failuresBefore)
        throw new StoreUnavailable('an earlier write failed');

      const synced = tx.writes.size > 0 ? queue.add(tx.writes, tx.changes, true) : queue.drained();
      return { committed: synced.then(() => result) };
    } catch (error) {
      return { committed: queue.drained().then(() => Promise.reject(error)) };
    }
  }

  #announce({ writes, changes, sync }: Batch): void {
    this.#committed.noteWritten(writes);
    this.log.debug({ records: changes.length, keys: writes.size, sync }, 'batch written');

    this.#listeners.notify(changes);
  }
}

// The package `level` declares only the methods that browsers have too. On Node it is
// classic-level, which has `compactRange`.
async function compactRange(db: Level, start: string, end: string): Promise<void> {
  if ('compactRange' in db && typeof db.compactRange === 'function')
    await db.compactRange(start, end);
}

async function openDatabase(location: string): Promise<Level> {
  const db = new Level(location, SMALL_FOOTPRINT);

  try {
    await db.open();
    return db;
  } catch (error) {
    const cause = error instanceof Error && error.cause ? error.cause : error;
    if (errorCode(cause) === 'LEVEL_LOCKED') throw new StoreLocked(location);
    throw new SetupError(`cannot open the store in ${location}: ${errorMessage(cause)}`);
  }
}
