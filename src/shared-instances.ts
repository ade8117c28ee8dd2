/** One object of each class for a whole server, such as a cache that a lock and a route both use. */
export class SharedInstances {
  readonly #made = new Map<unknown, object>();

  get<Made extends object, Given>(kind: new (given: Given) => Made, given: Given): Made {
    const known = this.#made.get(kind);
    if (known instanceof kind) return known;

    const made = new kind(given);
    this.#made.set(kind, made);
    return made;
  }
}
