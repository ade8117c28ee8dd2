/** Runs work of one name in the order of asking, one at a time. */
export class Queues {
  readonly #lastInLine = new Map<string, Promise<unknown>>();

  async run<R>(name: string, work: () => Promise<R>): Promise<R> {
    const turn = this.#lastInLine.get(name)?.then(work, work) ?? work();
    this.#lastInLine.set(name, turn);

    try {
      return await turn;
    } finally {
      if (this.#lastInLine.get(name) === turn) this.#lastInLine.delete(name);
    }
  }
}
