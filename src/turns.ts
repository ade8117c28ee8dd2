import { TooSoon } from './errors.ts';

/** Lets a few password checks run at once, and a bounded number wait. */
export class Turns {
  readonly #waiting: (() => void)[] = [];
  #running = 0;

  constructor(
    private readonly atOnce: number,
    private readonly longestQueue: number,
  ) {}

  async take<T>(work: () => Promise<T>): Promise<T> {
    if (this.#running < this.atOnce) this.#running += 1;
    else if (this.#waiting.length >= this.longestQueue) {
      throw new TooSoon(`${this.longestQueue} password checks are already waiting`, 5);
    } else await new Promise<void>((start) => this.#waiting.push(start));

    try {
      return await work();
    } finally {
      const next = this.#waiting.shift();
      if (next) next();
      else this.#running -= 1;
    }
  }
}
