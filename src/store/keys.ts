// Encodes keys as text whose UTF-8 bytes sort in the same order as the keys.

import type { Collection, Key } from './store.ts';

/** A range of encoded keys, which includes `gte` and excludes `lt`. */
export interface Bounds {
  gte: string;
  lt: string;
}

export interface IndexEntry {
  index: string;
  key: Key;
  isUnique: boolean;
}

/** Ends each part of an encoded key. */
export const END = '\x00';
const ESCAPE = '\x01';

// Lone surrogates are escaped too, because UTF-8 would turn them all into one character.
// biome-ignore lint/suspicious/noControlCharactersInRegex: these are the separators
const RESERVED = /[\x00\x01\p{Surrogate}]/gu;

const PLAIN = /^[ -~]*$/;

function escapeCharacter(character: string): string {
  return ESCAPE + character.charCodeAt(0).toString(16).padStart(4, '0');
}

export function encodeKey(key: Key): string {
  let encoded = '';
  for (const part of key) {
    encoded += (PLAIN.test(part) ? part : part.replace(RESERVED, escapeCharacter)) + END;
  }
  return encoded;
}

/** The first encoded key that sorts after all the keys that start with `prefix`. */
export function keyAfterPrefix(prefix: string): string {
  return prefix.slice(0, -1) + ESCAPE;
}

/**
 * The bounds of a scan over the keys that begin with `start`, resumed past `after` if that is
 * given. Both are encoded, and `start` must not be empty.
 */
export function boundsFrom(start: string, after?: string, reverse = false): Bounds {
  if (after === undefined) return { gte: start, lt: keyAfterPrefix(start) };

  return reverse
    ? { gte: start, lt: start + after }
    : { gte: keyAfterPrefix(start + after), lt: keyAfterPrefix(start) };
}

/** What is left of `bounds` once a scan has read `key`. */
export function boundsAfter(bounds: Bounds, key: string, reverse: boolean): Bounds {
  return reverse ? { ...bounds, lt: key } : { ...bounds, gte: key + END };
}

/**
 * Lists a record's index entries. In an index that is not unique, the entry's key ends with the
 * record's key, which keeps it apart from other records' entries.
 */
export function indexEntriesOf<T>(collection: Collection<T>, record: T): IndexEntry[] {
  const entries: IndexEntry[] = [];

  for (const [index, definition] of Object.entries(collection.indexes ?? {})) {
    for (const key of definition.keys(record))
      entries.push(entryOf(collection, record, index, key));
  }
  return entries;
}

/** Lists a record's entries in the unique indexes. */
export function uniqueEntriesOf<T>(collection: Collection<T>, record: T): IndexEntry[] {
  return Object.entries(collection.indexes ?? {}).flatMap(([index, { unique, keys }]) =>
    unique ? keys(record).map((key) => entryOf(collection, record, index, key)) : [],
  );
}

/**
 * The index entries that rewriting a record adds and removes. Most writes change few of a record's
 * entries, so an index whose keys are all the same is passed over without encoding them.
 */
export function changedIndexEntries<T>(
  collection: Collection<T>,
  before: T,
  after: T,
): { added: IndexEntry[]; removed: IndexEntry[] } {
  const added: IndexEntry[] = [];
  const removed: IndexEntry[] = [];

  for (const [index, definition] of Object.entries(collection.indexes ?? {})) {
    const old = definition.keys(before);
    const next = definition.keys(after);
    if (old.length === next.length && old.every((key, at) => isSameKey(key, next[at]))) continue;

    const left = new Map(old.map((key) => [encodeKey(key), key]));
    const kept = new Map(next.map((key) => [encodeKey(key), key]));

    for (const [encoded, key] of kept)
      if (!left.delete(encoded)) added.push(entryOf(collection, after, index, key));
    for (const key of left.values()) removed.push(entryOf(collection, before, index, key));
  }
  return { added, removed };
}

function entryOf<T>(collection: Collection<T>, record: T, index: string, key: Key): IndexEntry {
  const isUnique = collection.indexes?.[index]?.unique ?? false;
  return { index, isUnique, key: isUnique ? key : [...key, ...collection.key(record)] };
}

function isSameKey(key: Key, other: Key = []): boolean {
  return key.length === other.length && key.every((part, at) => part === other[at]);
}
