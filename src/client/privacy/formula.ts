// Who may decrypt: AND and OR over attribute=value.

import { EncryptionError } from './encryption-error.ts';

/** One row of a ciphertext. `use` counts the earlier rows with the same label. */
export interface Leaf {
  name: string;
  label: string;
  use: number;
  row: number;
}

export type Formula = Leaf | { gate: 'and' | 'or'; parts: Formula[] };

export interface ParsedFormula {
  root: Formula;
  leaves: Leaf[];
}

/** FAME is safe only if no attribute is used twice, so a key has this many copies of each. */
export const MOST_USES = 3;
const LONGEST_FORMULA = 8192;
export const ATTRIBUTE_NAME = /^[A-Za-z_][\w:-]*$/;

const MOST_LEAVES = 64;
const DEEPEST = 16;
const TOKEN = /"(?:[^"\\]|\\.)*"|[^\s()="']+|\S/g;

/** Values count in any letter case, as they do for a bubble. */
export function labelOf(name: string, value: string): string {
  return `${name}=${value.trim().normalize('NFKC').toLowerCase()}`;
}

/** The formula for a bubble's attributes, all of which are needed. */
export function allOf(attributes: Record<string, string>): string {
  return Object.entries(attributes)
    .map(([name, value]) => {
      if (!ATTRIBUTE_NAME.test(name))
        throw refusal(`${JSON.stringify(name)} is no attribute's name`);
      return `${name}=${JSON.stringify(String(value))}`;
    })
    .join(' and ');
}

export function parseFormula(text: string): ParsedFormula {
  if (text.length > LONGEST_FORMULA) throw refusal(`it has at most ${LONGEST_FORMULA} characters`);

  return new Parser(text.match(TOKEN) ?? []).whole();
}

/** The fewest leaves that satisfy it. Undefined if those that are held do not. */
export function satisfyingLeaves(
  formula: Formula,
  isHeld: (leaf: Leaf) => boolean,
): Leaf[] | undefined {
  if (!('gate' in formula)) return isHeld(formula) ? [formula] : undefined;

  const ways = formula.parts
    .map((part) => satisfyingLeaves(part, isHeld))
    .filter((way) => way !== undefined);
  if (formula.gate === 'or') return ways.sort((a, b) => a.length - b.length)[0];

  return ways.length === formula.parts.length ? ways.flat() : undefined;
}

function refusal(problem: string): EncryptionError {
  return new EncryptionError('policy', `the policy is not valid: ${problem}`);
}

class Parser {
  readonly #leaves: Leaf[] = [];
  #at = 0;

  constructor(private readonly tokens: string[]) {}

  whole(): ParsedFormula {
    const root = this.#gate('or', 0);
    if (this.#at < this.tokens.length)
      throw this.#expected('"and" or "or" (a value with spaces needs double quotes)');

    return { root, leaves: this.#leaves };
  }

  #gate(gate: 'and' | 'or', depth: number): Formula {
    const next = (): Formula => (gate === 'or' ? this.#gate('and', depth) : this.#term(depth));
    const parts: [Formula, ...Formula[]] = [next()];

    while (this.#takes(gate)) parts.push(next());
    return parts.length > 1 ? { gate, parts } : parts[0];
  }

  #term(depth: number): Formula {
    if (!this.#takes('(')) return this.#leaf();
    if (depth >= DEEPEST) throw refusal(`brackets nest at most ${DEEPEST} deep`);

    const inner = this.#gate('or', depth + 1);
    if (!this.#takes(')')) throw this.#expected('")"');
    return inner;
  }

  #leaf(): Leaf {
    const name = this.tokens[this.#at] ?? '';
    if (!ATTRIBUTE_NAME.test(name)) throw this.#expected('attribute=value');

    this.#at += 1;
    if (!this.#takes('=')) throw this.#expected('"="');

    const label = labelOf(name, this.#value());
    const use = this.#leaves.filter((leaf) => leaf.label === label).length;
    if (use >= MOST_USES) throw refusal(`${label} is named more than ${MOST_USES} times`);
    if (this.#leaves.length >= MOST_LEAVES) throw refusal(`it names at most ${MOST_LEAVES} values`);

    const leaf = { name, label, use, row: this.#leaves.length };
    this.#leaves.push(leaf);
    return leaf;
  }

  #value(): string {
    const token = this.tokens[this.#at] ?? '';
    if (/^[()="']?$/.test(token)) throw this.#expected('a value, plain or in double quotes');

    try {
      return token.startsWith('"') ? JSON.parse(token) : token;
    } catch {
      throw refusal('a quoted value is written as in JSON');
    } finally {
      this.#at += 1;
    }
  }

  #takes(word: string): boolean {
    const isNext = this.tokens[this.#at]?.toLowerCase() === word;

    if (isNext) this.#at += 1;
    return isNext;
  }

  #expected(what: string): EncryptionError {
    const found = this.tokens[this.#at];
    return refusal(
      `expected ${what}, and found ${found ? JSON.stringify(found.slice(0, 40)) : 'the end'}`,
    );
  }
}
