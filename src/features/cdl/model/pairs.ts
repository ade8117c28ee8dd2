// Names are kept as numbers, and short lists as arrays. That takes a fraction of the memory of sets
// of strings, and a check on a large model spends its time waiting for memory.

/** Up to this many, a list is copied to change it and read through to search it. */
const SHORT = 16;

/** One number stands by itself. */
export type Numbers = number | readonly number[] | Set<number>;

/** For each number, those that it is paired with. */
export type Neighbours = readonly (Numbers | undefined)[];

/** What is read of a set of names. */
export interface Names extends Iterable<string> {
  readonly size: number;
  has(name: string): boolean;
}

export const NOTHING: Names = new Set();

export function includes(numbers: Numbers | undefined, number: number): boolean {
  if (typeof numbers !== 'object') return numbers === number;
  return numbers instanceof Set ? numbers.has(number) : numbers.includes(number);
}

function each(numbers: Numbers = []): Iterable<number> {
  return typeof numbers === 'number' ? [numbers] : numbers;
}

/** Gives each name a number, for as long as some pair holds it. */
export class Numbering {
  readonly #numbers = new Map<string, number>();
  readonly #names: string[] = [];
  readonly #holds: number[] = [];
  readonly #free: number[] = [];

  numberOf(name: string): number | undefined {
    return this.#numbers.get(name);
  }

  nameOf(number: number): string {
    return this.#names[number] ?? '';
  }

  hold(name: string): number {
    const number = this.#numbers.get(name) ?? this.#free.pop() ?? this.#names.length;

    if (!this.#holds[number]) {
      this.#numbers.set(name, number);
      this.#names[number] = name;
    }
    this.#holds[number] = (this.#holds[number] ?? 0) + 1;
    return number;
  }

  release(number: number): void {
    this.#holds[number] = (this.#holds[number] ?? 1) - 1;
    if (this.#holds[number] > 0) return;

    this.#numbers.delete(this.nameOf(number));
    this.#free.push(number);
  }
}

/** Pairs of names, to be looked up from either side. */
export class Pairs {
  readonly forwards: (Numbers | undefined)[] = [];
  readonly backwards: (Numbers | undefined)[] = [];
  size = 0;

  constructor(private readonly numbering: Numbering) {}

  set(from: string, to: string, isThere: boolean): void {
    const { numbering, forwards, backwards } = this;
    const [first, second] = [numbering.hold(from), numbering.hold(to)];
    const wasThere = includes(forwards[first], second);

    if (wasThere !== isThere) {
      const change = isThere ? withNumber : withoutNumber;
      forwards[first] = change(forwards[first], second);
      backwards[second] = change(backwards[second], first);
      this.size += isThere ? 1 : -1;
    }

    // A pair that is there holds each of its names once.
    for (let spare = 1 + Number(wasThere) - Number(isThere); spare > 0; spare -= 1) {
      numbering.release(first);
      numbering.release(second);
    }
  }

  pairedWith(name: string, isBackwards: boolean): Names {
    const number = this.numbering.numberOf(name);
    const others =
      number === undefined ? undefined : (isBackwards ? this.backwards : this.forwards)[number];

    return others === undefined ? NOTHING : new NumberedNames(this.numbering, others);
  }

  *[Symbol.iterator](): Iterator<[string, string]> {
    for (const first of Object.keys(this.forwards).map(Number)) {
      for (const second of each(this.forwards[first]))
        yield [this.numbering.nameOf(first), this.numbering.nameOf(second)];
    }
  }
}

function withNumber(numbers: Numbers | undefined, number: number): Numbers {
  if (typeof numbers !== 'object') return numbers === undefined ? number : [numbers, number];
  if (numbers instanceof Set) return numbers.add(number);
  return numbers.length < SHORT ? numbers.concat(number) : new Set(numbers).add(number);
}

function withoutNumber(numbers: Numbers | undefined, number: number): Numbers | undefined {
  if (typeof numbers !== 'object' || sizeOf(numbers) === 1) return undefined;
  if (!(numbers instanceof Set)) return numbers.toSpliced(numbers.indexOf(number), 1);

  numbers.delete(number);
  return numbers;
}

function sizeOf(numbers: Numbers): number {
  if (typeof numbers === 'number') return 1;
  return numbers instanceof Set ? numbers.size : numbers.length;
}

class NumberedNames implements Names {
  constructor(
    private readonly numbering: Numbering,
    private readonly numbers: Numbers,
  ) {}

  get size(): number {
    return sizeOf(this.numbers);
  }

  has(name: string): boolean {
    const number = this.numbering.numberOf(name);
    return number !== undefined && includes(this.numbers, number);
  }

  *[Symbol.iterator](): Iterator<string> {
    for (const number of each(this.numbers)) yield this.numbering.nameOf(number);
  }
}
