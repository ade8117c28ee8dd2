import { TooSoon } from './errors.ts';

const LONGEST_REST_MS = 200;

/** Lets a few password checks run at once, and a bounded number wait. */
export class Turns {
  readonly #waiting: (() => void)[] = [];
  #running = 0;

  constructor(
    private readonly atOnce: number,
    private readonly longestQueue: number,
  ) {}

  /** After a result of `false` the next waits as long again, so that a flood of guesses gets half a core. */
  async take<T>(work: () => Promise<T>): Promise<T> {
    if (this.#running < this.atOnce) this.#running += 1;
    else if (this.#waiting.length >= this.longestQueue) {
      throw new TooSoon(`${this.longestQueue} password checks are already waiting`, 5);
    } else await new Promise<void>((start) => this.#waiting.push(start));

    const start = performance.now();
    let result: T | undefined;

    try {
      result = await work();
      return result;
    } finally {
      if (result === false && this.#waiting.length > 0)
        setTimeout(() => this.#passOn(), Math.min(performance.now() - start, LONGEST_REST_MS));
      else this.#passOn();
    }
  }

  #passOn(): void {
    const next = this.#waiting.shift();

    if (next) next();
    else this.#running -= 1;
  }
}
