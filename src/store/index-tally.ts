import type { Catalogue, Collection, Inspection } from './store.ts';

/** How the fault about a collection that is not in the catalogue begins. */
export const UNKNOWN_COLLECTION = 'this release does not know the collection';

/** Compares the index entries that the records should have with the entries that are stored. */
export class IndexTally {
  readonly #unknown = new Set<string>();
  #records = 0;
  #expected = 0;
  #missing = 0;

  constructor(private readonly catalogue: Catalogue) {}

  /**
   * Counts a record of the named collection. Returns the collection, or undefined if this release
   * does not know it.
   */
  countRecord(name: string): Collection<unknown> | undefined {
    const collection = this.catalogue.get(name);
    if (!collection) this.#unknown.add(name);

    this.#records += 1;
    return collection;
  }

  /** Counts an index entry that a record should have. */
  countExpectedEntry(isThere: boolean): void {
    this.#expected += 1;
    if (!isThere) this.#missing += 1;
  }

  /** Reports the result, given how many index entries the store holds in all. */
  compareWith(storedEntries: number): Inspection {
    const stray = storedEntries - (this.#expected - this.#missing);
    const faults = [
      ...[...this.#unknown].map((name) => `${UNKNOWN_COLLECTION} ${name}`),
      ...(this.#missing > 0 ? [`index entries that are missing: ${this.#missing}`] : []),
      ...(stray > 0 ? [`index entries that no record calls for: ${stray}`] : []),
    ];
    return { records: this.#records, faults, warnings: [] };
  }
}
