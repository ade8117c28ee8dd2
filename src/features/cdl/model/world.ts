import type { Lookup } from '../../../directory/lookup.ts';
import { Invalid } from '../../../errors.ts';
import { collect } from '../../../store/store.ts';
import { BUILT_IN_RELATIONS, BUILT_IN_SETS } from './built-ins.ts';
import type { ElementType, Relation } from './entries.ts';
import type { Model } from './model.ts';
import { type Names, NOTHING } from './pairs.ts';

/** Work on a model holds up the whole server, so that of one request is bounded. */
const MOST_STEPS = 5_000_000;

/** A model with the directory beside it, for one request. */
export class World {
  #steps = 0;
  #found: ((lookup: Lookup) => Promise<boolean>)[] | undefined;
  #known: Map<string, Names> | undefined;
  #wanted: Map<string, () => Promise<string[]>> | undefined;

  constructor(
    readonly model: Model,
    private readonly lookup: Lookup,
  ) {}

  /**
   * Work on a model does not wait, so that no script sees half of another. What it asks of the
   * directory counts as empty at first. That is then read, and the work is run again.
   */
  async settled<R>(work: () => R): Promise<R> {
    for (;;) {
      this.#steps = 0;
      try {
        const result = work();
        if (!this.#wanted) return result;
      } catch (error) {
        if (!this.#wanted) throw error;
      }
      await this.#readWanted();
    }
  }

  /** Whether what has been worked out so far may rest on something that is not read yet. */
  get isGuessing(): boolean {
    return this.#wanted !== undefined;
  }

  /** Whether the directory still has all that was found in it. */
  async isStillTrue(lookup: Lookup): Promise<boolean> {
    for (const exists of this.#found ?? []) if (!(await exists(lookup))) return false;
    return true;
  }

  /** Counts names that are about to be gone through. */
  spend(steps: number): void {
    this.#steps += steps;
    if (this.#steps > MOST_STEPS)
      throw new Invalid(`one request looks at no more than ${MOST_STEPS} names; ask for less`);
  }

  typeOf(name: string): ElementType | undefined {
    if (BUILT_IN_SETS.has(name)) return 'set';
    return BUILT_IN_RELATIONS.has(name) ? 'relation' : this.model.definitions.get(name)?.type;
  }

  relation(name: string): Relation | undefined {
    const definition = this.model.definitions.get(name) ?? BUILT_IN_RELATIONS.get(name);
    return definition?.type === 'relation' ? definition : undefined;
  }

  namesOf(type: ElementType): string[] {
    this.spend(this.model.definitions.size);
    return [...this.model.definitions.values()].flatMap((definition) =>
      definition.type === type ? definition.name : [],
    );
  }

  has(set: string, element: string): boolean {
    const builtIn = BUILT_IN_SETS.get(set);
    if (!builtIn) return this.model.membersOf(set).has(element);

    const read = async (): Promise<string[]> => {
      if (!(await builtIn.has(this.lookup, element))) return [];

      this.#found ??= [];
      this.#found.push((lookup) => builtIn.has(lookup, element));
      return [element];
    };
    return this.#ask(`${set} has ${element}`, read).size > 0;
  }

  /** A set of the directory counts as endless, so that it is gone through only as a last resort. */
  sizeOf(set: string): number {
    return BUILT_IN_SETS.has(set) ? Infinity : this.model.membersOf(set).size;
  }

  membersOf(set: string): Names {
    const builtIn = BUILT_IN_SETS.get(set);
    return this.#counted(
      builtIn ? this.#ask(set, () => collect(builtIn.all(this.lookup))) : this.model.membersOf(set),
    );
  }

  setsOf(element: string): string[] {
    return [
      ...this.model.setsOf(element),
      ...[...BUILT_IN_SETS.keys()].filter((set) => this.has(set, element)),
    ];
  }

  /** By the links as they were stated. */
  linked(relation: string, element: string, isBackwards: boolean): Names {
    const builtIn = BUILT_IN_RELATIONS.get(relation);
    if (!builtIn) return this.#counted(this.model.linked(relation, element, isBackwards));

    const direction = isBackwards ? 'backwards' : 'forwards';
    return this.#counted(
      this.#ask(`${relation} ${direction} ${element}`, () =>
        collect(builtIn[direction](this.lookup, element)),
      ),
    );
  }

  #counted(names: Names): Names {
    this.spend(1 + names.size);
    return names;
  }

  #ask(question: string, read: () => Promise<string[]>): Names {
    const known = this.#known?.get(question);
    if (known) return known;

    this.#wanted ??= new Map();
    this.#wanted.set(question, read);
    return NOTHING;
  }

  async #readWanted(): Promise<void> {
    const wanted = this.#wanted ?? [];
    this.#wanted = undefined;
    this.#known ??= new Map();

    for (const [question, read] of wanted) this.#known.set(question, new Set(await read()));
  }
}
