import { type Condition, conditionOf } from './condition.ts';
import type { Definition, ModelChange, StatedLink } from './entries.ts';
import { usedBy } from './entries.ts';
import { type Names, NOTHING, Numbering, Pairs } from './pairs.ts';

/** One domain's model, in memory. It keeps what was stated, and works out no closure in advance. */
export class Model {
  readonly definitions = new Map<string, Definition>();
  readonly numbering = new Numbering();
  /** Each set with its elements. */
  readonly assignments = new Pairs(this.numbering);
  readonly #uses = new Pairs(this.numbering);
  readonly #links = new Map<string, Pairs>();
  readonly #conditionsByName = new Map<string, Extract<Definition, { type: 'access condition' }>>();
  #conditions: Condition[] | undefined;

  lastOrder = 0;

  apply({ entry, isAdded }: ModelChange): void {
    if (entry.type === 'assignment') this.assignments.set(entry.set, entry.element, isAdded);
    else if (entry.type === 'link') this.#link(entry, isAdded);
    else this.#define(entry, isAdded);

    this.#conditions = undefined;
  }

  /** In the order in which they were made. */
  ordered(): Definition[] {
    return [...this.definitions.values()].sort((a, b) => a.order - b.order);
  }

  /** In the order in which they were made. They hold until the next change. */
  get conditions(): Condition[] {
    this.#conditions ??= [...this.#conditionsByName.values()]
      .sort((a, b) => a.order - b.order)
      .map((definition) => conditionOf(this, definition));
    return this.#conditions;
  }

  membersOf(set: string): Names {
    return this.assignments.pairedWith(set, false);
  }

  setsOf(element: string): Names {
    return this.assignments.pairedWith(element, true);
  }

  /** The relations, tests and conditions that are defined with a name. */
  usersOf(name: string): Names {
    return this.#uses.pairedWith(name, true);
  }

  linked(relation: string, element: string, isBackwards: boolean): Names {
    return this.pairsOf(relation)?.pairedWith(element, isBackwards) ?? NOTHING;
  }

  pairsOf(relation: string): Pairs | undefined {
    return this.#links.get(relation);
  }

  *linksOf(relation: string): Iterable<StatedLink> {
    for (const [from, to] of this.pairsOf(relation) ?? [])
      yield { type: 'link', relation, from, to };
  }

  #link({ relation, from, to }: StatedLink, isAdded: boolean): void {
    const links = this.pairsOf(relation) ?? new Pairs(this.numbering);
    links.set(from, to, isAdded);

    if (links.size > 0) this.#links.set(relation, links);
    else this.#links.delete(relation);
  }

  #define(definition: Definition, isAdded: boolean): void {
    const { name } = definition;

    if (isAdded) this.definitions.set(name, definition);
    else this.definitions.delete(name);

    if (isAdded && definition.type === 'access condition')
      this.#conditionsByName.set(name, definition);
    else this.#conditionsByName.delete(name);

    for (const used of usedBy(definition)) this.#uses.set(name, used, isAdded);
    this.lastOrder = Math.max(this.lastOrder, definition.order);
  }
}
