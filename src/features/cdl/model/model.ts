import type { Definition, ModelChange, StatedLink } from './entries.ts';
import { usedBy } from './entries.ts';

export const NOTHING: ReadonlySet<string> = new Set();

/** Pairs of names, to be looked up from either side. */
class Pairs {
  readonly forwards = new Map<string, Set<string>>();
  readonly backwards = new Map<string, Set<string>>();

  set(from: string, to: string, isThere: boolean): void {
    note(this.forwards, from, to, isThere);
    note(this.backwards, to, from, isThere);
  }
}

function note(
  sides: Map<string, Set<string>>,
  name: string,
  other: string,
  isThere: boolean,
): void {
  const others = sides.get(name) ?? new Set();

  if (isThere) sides.set(name, others.add(other));
  else if (others.delete(other) && others.size === 0) sides.delete(name);
}

/** One domain's model, in memory. It keeps what was stated, and works nothing out in advance. */
export class Model {
  readonly definitions = new Map<string, Definition>();
  readonly #assignments = new Pairs();
  readonly #uses = new Pairs();
  readonly #links = new Map<string, Pairs>();
  #conditions: Extract<Definition, { type: 'access condition' }>[] | undefined;

  lastOrder = 0;

  apply({ entry, isAdded }: ModelChange): void {
    if (entry.type === 'assignment') this.#assignments.set(entry.set, entry.element, isAdded);
    else if (entry.type === 'link') this.#link(entry, isAdded);
    else this.#define(entry, isAdded);
  }

  /** In the order in which they were made. */
  ordered(): Definition[] {
    return [...this.definitions.values()].sort((a, b) => a.order - b.order);
  }

  get conditions(): Extract<Definition, { type: 'access condition' }>[] {
    this.#conditions ??= this.ordered().filter(
      (definition) => definition.type === 'access condition',
    );
    return this.#conditions;
  }

  membersOf(set: string): ReadonlySet<string> {
    return this.#assignments.forwards.get(set) ?? NOTHING;
  }

  setsOf(element: string): ReadonlySet<string> {
    return this.#assignments.backwards.get(element) ?? NOTHING;
  }

  /** The relations, tests and conditions that are defined with a name. */
  usersOf(name: string): ReadonlySet<string> {
    return this.#uses.backwards.get(name) ?? NOTHING;
  }

  linked(relation: string, element: string, isBackwards: boolean): ReadonlySet<string> {
    const links = this.#links.get(relation);
    return (isBackwards ? links?.backwards : links?.forwards)?.get(element) ?? NOTHING;
  }

  *linksOf(relation: string): Iterable<StatedLink> {
    for (const [from, targets] of this.#links.get(relation)?.forwards ?? []) {
      for (const to of targets) yield { type: 'link', relation, from, to };
    }
  }

  #link({ relation, from, to }: StatedLink, isAdded: boolean): void {
    const links = this.#links.get(relation) ?? new Pairs();
    links.set(from, to, isAdded);

    if (links.forwards.size > 0) this.#links.set(relation, links);
    else this.#links.delete(relation);
  }

  #define(definition: Definition, isAdded: boolean): void {
    if (isAdded) this.definitions.set(definition.name, definition);
    else this.definitions.delete(definition.name);

    for (const used of usedBy(definition)) this.#uses.set(definition.name, used, isAdded);
    if (definition.type === 'access condition') this.#conditions = undefined;
    this.lastOrder = Math.max(this.lastOrder, definition.order);
  }
}
