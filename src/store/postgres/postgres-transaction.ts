import { isLive, type SteadyClock } from '../clock.ts';
import { uniqueEntriesOf } from '../keys.ts';
import {
  type Change,
  type Collection,
  DuplicateKey,
  type Key,
  type Transaction,
} from '../store.ts';
import type { OpenTransaction } from './connections.ts';
import { applyDraft, Draft } from './drafts.ts';
import { type Found, type Lookup, lookUpAll } from './lookups.ts';
import { PostgresReader } from './postgres-reader.ts';
import { keyText, rowsOf } from './tables.ts';
import { writeAll } from './writes.ts';

// A draft that grows past either limit is sent to PostgreSQL, so that it needs little memory.
const MOST_DRAFT_ROWS = 256;
const MOST_DRAFT_CHARACTERS = 256 * 1024;

/** The ways in which a transaction reaches PostgreSQL. */
export interface Database {
  /** Reads outside any transaction. */
  lookUp(lookup: Lookup): Promise<Found | undefined>;
  /** Commits the draft, or throws `Conflict` if a record that it read has changed. */
  commit(draft: Draft): Promise<void>;
  begin(): Promise<OpenTransaction>;
}

/**
 * A transaction that keeps its reads and writes in a draft, which is checked and written at the
 * commit. It takes a connection of its own only to scan, or once the draft has grown large.
 */
export class PostgresTransaction extends PostgresReader implements Transaction {
  readonly changes: Change[] = [];

  #draft = new Draft();
  #open: OpenTransaction | undefined;
  #lastStep: Promise<unknown> = Promise.resolve();
  /** Once this is set, every step throws it, even if the caller caught it the first time. */
  #failure: unknown;

  constructor(
    private readonly database: Database,
    clock: SteadyClock,
  ) {
    super(clock);
  }

  put<T>(collection: Collection<T>, record: T): Promise<void> {
    return this.#inOrder(async () => {
      const rows = rowsOf(collection, record);

      await this.#claimUniqueKeys(collection, record, rows.key);
      this.#draft.noteWrite(collection.name, rows.key, rows);
      this.changes.push({ collection: collection.name, key: collection.key(record), record });
    });
  }

  delete<T>(collection: Collection<T>, key: Key): Promise<void> {
    return this.#inOrder(async () => {
      this.#draft.noteWrite(collection.name, keyText(key));
      this.changes.push({ collection: collection.name, key });
    });
  }

  /** Takes a connection now, so that every read comes from one snapshot. */
  async begin(): Promise<void> {
    await this.#inOrder(() => this.#sendDraft());
  }

  commit(): Promise<void> {
    return this.#inOrder(async () => {
      if (this.#open) await (await this.#sendDraft()).commit();
      else await this.database.commit(this.#draft);
    });
  }

  /**
   * Throws `Conflict` if the reads so far may not have come from one moment. Nothing is written,
   * and the transaction can no longer commit.
   */
  async abandon(): Promise<void> {
    await this.#lastStep;
    if (this.#failure) throw this.#failure;

    this.#failure = new Error('this transaction has ended');
    if (this.#open || this.#draft.reads.size < 2) return;

    const readsAlone = new Draft();
    for (const { lookup, found } of this.#draft.reads.values()) readsAlone.noteRead(lookup, found);
    await this.database.commit(readsAlone);
  }

  /** Gives back the connection, if one was taken, and undoes whatever was not committed. */
  async release(): Promise<void> {
    this.#failure ??= new Error('this transaction has ended');
    await this.#lastStep;
    await this.#open?.release();
  }

  protected lookUp(lookup: Lookup): Promise<Found | undefined> {
    return this.#inOrder(() => this.#read(lookup));
  }

  protected query<Row extends object>(text: string, values?: unknown[]): Promise<Row[]> {
    return this.#inOrder(async () => (await this.#sendDraft()).query<Row>(text, values));
  }

  /** Runs the steps one at a time, even if the caller starts several at once. */
  #inOrder<R>(step: () => Promise<R>): Promise<R> {
    const result = this.#lastStep.then(async () => {
      if (this.#failure) throw this.#failure;

      const { reads, writes, characters } = this.#draft;
      if (reads.size + writes.size > MOST_DRAFT_ROWS || characters > MOST_DRAFT_CHARACTERS)
        await this.#sendDraft();
      return step();
    });

    this.#lastStep = result.catch(() => {});
    return result;
  }

  async #read(lookup: Lookup): Promise<Found | undefined> {
    const known = this.#draft.recall(lookup);
    if (known) return known.found;

    const [found] = this.#open
      ? await lookUpAll(this.#open.query, [lookup])
      : [await this.database.lookUp(lookup)];

    this.#draft.noteRead(lookup, found);
    return this.#draft.recall(lookup)?.found;
  }

  /** Makes the draft's writes in a transaction of PostgreSQL's, and starts an empty draft. */
  async #sendDraft(): Promise<OpenTransaction> {
    const draft = this.#draft;
    this.#draft = new Draft();

    try {
      if (this.#open) {
        await writeAll(this.#open.query, [...draft.writes.values()]);
      } else {
        this.#open = await this.database.begin();
        await applyDraft(this.#open.query, draft);
      }
      return this.#open;
    } catch (error) {
      this.#failure = error;
      throw error;
    }
  }

  async #claimUniqueKeys<T>(collection: Collection<T>, record: T, ownKey: string): Promise<void> {
    for (const { index, key } of uniqueEntriesOf(collection, record)) {
      const lookup = { collection: collection.name, key: keyText(key, index), isIndexed: true };
      const holder = await this.#read(lookup);
      if (!holder || holder.key === ownKey) continue;

      if (isLive(collection, JSON.parse(holder.json), this.clock))
        throw new DuplicateKey(collection.name, index);
      this.#draft.noteWrite(collection.name, holder.key);
    }
  }
}
