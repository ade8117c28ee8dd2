import type { Collection, Key } from './store.ts';

// Keys as text whose UTF-8 bytes sort as the keys do.

export interface Bounds {
  gte: string;
  lt: string;
}

export interface IndexEntry {
  index: string;
  key: Key;
  isUnique: boolean;
}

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

/** The first key past all that start with `prefix`. */
export function past(prefix: string): string {
  return prefix.slice(0, -1) + ESCAPE;
}

/** Both `start` and `after` are encoded, and `start` is not empty. */
export function boundsFrom(start: string, after?: string, reverse = false): Bounds {
  if (after === undefined) return { gte: start, lt: past(start) };

  return reverse
    ? { gte: start, lt: start + after }
    : { gte: past(start + after), lt: past(start) };
}

/** What is left of `bounds` once a scan has read `key`. */
export function boundsAfter(bounds: Bounds, key: string, reverse: boolean): Bounds {
  return reverse ? { ...bounds, lt: key } : { ...bounds, gte: key + END };
}

/** An entry that is not unique ends with its record's key, which keeps it apart from the others. */
export function indexEntriesOf<T>(collection: Collection<T>, record: T): IndexEntry[] {
  const entries: IndexEntry[] = [];

  for (const [index, definition] of Object.entries(collection.indexes ?? {})) {
    const { unique: isUnique = false } = definition;
    for (const key of definition.keys(record)) {
      entries.push({ index, isUnique, key: isUnique ? key : [...key, ...collection.key(record)] });
    }
  }
  return entries;
}
