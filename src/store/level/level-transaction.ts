import type { SteadyClock } from '../clock.ts';
import type { ExpirySpan } from '../clock-jumps.ts';
import { changedIndexEntries, type IndexEntry, uniqueEntriesOf } from '../keys.ts';
import {
  type Change,
  type Collection,
  DuplicateKey,
  type Key,
  type Transaction,
} from '../store.ts';
import type { LevelView } from './committed-data.ts';
import { withChecksum } from './files/checksum.ts';
import { entriesOf, expiringIn, indexKey, keysToSweep, recordKey, type Writes } from './layout.ts';
import { LevelReader } from './level-reader.ts';
import { PendingData } from './pending-data.ts';

/**
 * Collects a transaction's writes in memory. `LevelStore` queues them if the transaction succeeds.
 */
export class LevelTransaction extends LevelReader implements Transaction {
  readonly writes: Writes;
  readonly changes: Change[] = [];

  constructor(committed: LevelView, queued: () => Writes[], clock: SteadyClock) {
    const writes: Writes = new Map();
    super(new PendingData(committed, () => [writes, ...queued()]), clock);
    this.writes = writes;
  }

  async put<T>(collection: Collection<T>, record: T): Promise<void> {
    const key = collection.key(record);
    const stored = this.stored(collection, recordKey(collection, key));

    // All the keys of a record that expires are worked out, because its expiry entry lists them.
    if (stored && !collection.expiresAt) this.#putChangedEntries(collection, stored, record);
    else this.#putAllEntries(collection, stored, record);

    this.changes.push({ collection: collection.name, key, record });
  }

  async delete<T>(collection: Collection<T>, key: Key): Promise<void> {
    this.#remove(collection, recordKey(collection, key));
    this.changes.push({ collection: collection.name, key });
  }

  /**
   * Removes one page of the records that expire in `span`, and returns how many. The page takes up to
   * `limit` of them from the disk, and any that are still queued.
   */
  async removeExpired(span: ExpirySpan, limit: number): Promise<number> {
    const { entries } = await this.view.page(expiringIn(span), false, limit);

    for (const [expiry, value] of entries) {
      for (const key of keysToSweep(expiry, value)) this.writes.set(key, undefined);
    }
    return entries.length;
  }

  #claimUniqueKeys<T>(collection: Collection<T>, primaryKey: string, entries: IndexEntry[]): void {
    for (const { index, key } of entries) {
      const holder = this.view.pointer(indexKey(collection, index, key), collection.cached);
      if (holder === undefined || holder === primaryKey) continue;
      if (this.live(collection, holder)) throw new DuplicateKey(collection.name, index);

      // The record that holds the key has expired, and is deleted here. If it were left for the
      // sweep, the sweep would delete the new index entry with it.
      this.#remove(collection, holder);
    }
  }

  #putChangedEntries<T>(collection: Collection<T>, stored: T, record: T): void {
    const primaryKey = recordKey(collection, collection.key(record));
    const { added, removed } = changedIndexEntries(collection, stored, record);
    const claimed = added.filter(({ isUnique }) => isUnique);
    this.#claimUniqueKeys(collection, primaryKey, claimed);

    this.writes.set(primaryKey, withChecksum(primaryKey, JSON.stringify(record)));
    for (const { index, key } of removed)
      this.writes.set(indexKey(collection, index, key), undefined);
    for (const { index, key } of added)
      this.writes.set(indexKey(collection, index, key), primaryKey);
  }

  #putAllEntries<T>(collection: Collection<T>, stored: T | undefined, record: T): void {
    const primaryKey = recordKey(collection, collection.key(record));
    this.#claimUniqueKeys(collection, primaryKey, uniqueEntriesOf(collection, record));

    const previous = storedEntriesOf(collection, stored);
    const next = entriesOf(collection, record);

    for (const key of previous.keys()) {
      if (!next.has(key)) this.writes.set(key, undefined);
    }
    for (const [key, value] of next) {
      if (previous.get(key) !== value) this.writes.set(key, value);
    }
  }

  #remove<T>(collection: Collection<T>, primaryKey: string): void {
    const entries = storedEntriesOf(collection, this.stored(collection, primaryKey));

    for (const key of entries.keys()) this.writes.set(key, undefined);
  }
}

/** The entries of a stored record, if there is one. The record's own text is not needed, and is left empty. */
function storedEntriesOf<T>(collection: Collection<T>, stored: T | undefined): Map<string, string> {
  return stored ? entriesOf(collection, stored, '') : new Map();
}
