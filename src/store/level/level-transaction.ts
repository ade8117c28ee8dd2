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
    const primaryKey = recordKey(collection, key);

    const stored = this.stored(collection, primaryKey);

    // An expiry entry names all of its record's keys, so they must all be worked out.
    if (stored && !collection.expiresAt) this.#rewrite(collection, primaryKey, stored, record);
    else {
      this.#claimUniqueKeys(collection, primaryKey, uniqueEntriesOf(collection, record));
      this.#replace(collection, stored, entriesOf(collection, record));
    }
    this.changes.push({ collection: collection.name, key, record });
  }

  async delete<T>(collection: Collection<T>, key: Key): Promise<void> {
    this.#replace(collection, this.stored(collection, recordKey(collection, key)), new Map());
    this.changes.push({ collection: collection.name, key });
  }

  /**
   * Removes about `limit` of the records that expire in `span`, or all if there are fewer. Returns
   * how many it removed.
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
      this.#replace(collection, this.stored(collection, holder), new Map());
    }
  }

  /** Writes the record, and only those of its index entries that have changed. */
  #rewrite<T>(collection: Collection<T>, primaryKey: string, stored: T, record: T): void {
    const { added, removed } = changedIndexEntries(collection, stored, record);
    this.#claimUniqueKeys(
      collection,
      primaryKey,
      added.filter(({ isUnique }) => isUnique),
    );

    this.writes.set(primaryKey, withChecksum(primaryKey, JSON.stringify(record)));
    for (const { index, key } of removed)
      this.writes.set(indexKey(collection, index, key), undefined);
    for (const { index, key } of added)
      this.writes.set(indexKey(collection, index, key), primaryKey);
  }

  #replace<T>(collection: Collection<T>, stored: T | undefined, next: Map<string, string>): void {
    const previous = stored ? entriesOf(collection, stored, '') : new Map<string, string>();

    for (const key of previous.keys()) {
      if (!next.has(key)) this.writes.set(key, undefined);
    }
    for (const [key, value] of next) {
      if (previous.get(key) !== value) this.writes.set(key, value);
    }
  }
}
