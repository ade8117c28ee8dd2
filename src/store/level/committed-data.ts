import type { Level } from 'level';
import { LRUCache } from 'lru-cache';
import { BATCH_BYTES } from '../batches.ts';
import type { Bounds } from '../keys.ts';
import { Damage } from './files/survey.ts';
import type { Integrity } from './integrity.ts';
import { checkedJson, type Writes } from './layout.ts';
import { readKey } from './read-key.ts';

export type Entry = [key: string, value: string];

export interface Page {
  entries: Entry[];
  /** The last key that was read. It is set only if more keys may follow. */
  resumeAt?: string;
}

/**
 * LevelDB's keys and values as one reader sees them, with or without writes that are still queued.
 */
export interface LevelView {
  /** The record stored at a key, parsed. */
  record(key: string, cached?: boolean): unknown;
  /** The key of the record that an index entry leads to. */
  pointer(key: string, cached?: boolean): string | undefined;
  page(bounds: Bounds, reverse: boolean, limit: number): Promise<Page>;
}

/** This is room for about 10,000 small entities, with the index entries that find them by name. */
const CACHE_CHARACTERS = 6 * 1024 * 1024;

/** Stands in the cache for a record that does not exist. */
const ABSENT = '';

/** Freezes a record deeply. Readers share a cached record, so an attempt to change it must fail. */
function freeze(value: unknown): void {
  if (typeof value === 'object' && value !== null)
    for (const member of Object.values(Object.freeze(value))) freeze(member);
}

/**
 * Reads up to `limit` entries. The page ends early once it holds a few megabytes, since a single
 * record can take a megabyte.
 */
async function readPage(
  iterator: { nextv(size: number): Promise<Entry[]> },
  limit: number,
): Promise<Page> {
  const entries: Entry[] = [];
  let characters = 0;

  while (entries.length < limit && characters < BATCH_BYTES) {
    const more = await iterator.nextv(limit - entries.length);
    if (more.length === 0) return { entries };

    entries.push(...more);
    for (const [, value] of more) characters += value.length;
  }
  return { entries, resumeAt: entries.at(-1)?.[0] };
}

/**
 * The data that is on disk, with a cache. Reads of one key are synchronous, since handing a read to
 * another thread costs more than the read itself.
 */
export class CommittedData implements LevelView {
  /** Holds the values of keys as text. A record's text is replaced by the record once it is parsed. */
  readonly #cache = new LRUCache<string, object | string>({ maxSize: CACHE_CHARACTERS });

  constructor(
    private readonly db: Level,
    private readonly integrity: Integrity,
  ) {}

  record(key: string, cached = false): unknown {
    const inCache = cached ? this.#cache.get(key) : undefined;
    if (typeof inCache === 'object') return inCache;
    if (inCache === ABSENT) return undefined;

    const text = inCache ?? this.#read(key);
    const record = text ? this.#parse(key, text) : undefined;
    if (cached) freeze(record);

    if (cached) this.#cache.set(key, record ?? ABSENT, { size: key.length + (text?.length ?? 0) });
    return record;
  }

  pointer(key: string, cached = false): string | undefined {
    const inCache = cached ? this.#cache.get(key) : undefined;
    if (typeof inCache === 'string') return inCache;

    const target = this.#read(key);
    if (cached && target) this.#cache.set(key, target, { size: key.length + target.length });
    return target;
  }

  async page(bounds: Bounds, reverse: boolean, limit: number): Promise<Page> {
    try {
      const iterator = this.db.iterator({
        ...bounds,
        reverse,
        limit,
        highWaterMarkBytes: BATCH_BYTES,
      });
      const page = await readPage(iterator, limit).finally(() => iterator.close());

      const { resumeAt } = page;
      if (reverse) this.integrity.checkRange(resumeAt ?? bounds.gte, bounds.lt);
      else this.integrity.checkRange(bounds.gte, resumeAt ?? bounds.lt);
      return page;
    } catch (error) {
      throw this.integrity.toStoreError(error);
    }
  }

  /** Brings the cache up to date with writes that have reached the disk. */
  noteWritten(writes: Writes): void {
    for (const [key, value] of writes) {
      if (value === undefined) this.#cache.delete(key);
      else if (this.#cache.has(key))
        this.#cache.set(key, value, { size: key.length + value.length });
    }
  }

  forgetAll(): void {
    this.#cache.clear();
  }

  #read(key: string): string | undefined {
    this.integrity.checkRange(key, key);

    try {
      return readKey(this.db, key);
    } catch (error) {
      throw this.integrity.toStoreError(error);
    }
  }

  #parse(key: string, text: string): object {
    try {
      return JSON.parse(checkedJson(key, text));
    } catch (error) {
      throw this.integrity.toStoreError(
        error instanceof SyntaxError ? new Damage('a record is not JSON') : error,
      );
    }
  }
}
