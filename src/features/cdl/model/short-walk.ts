import type { SetExpression, Test } from './entries.ts';
import type { Model } from './model.ts';
import { includes, type Neighbours } from './pairs.ts';
import type { Allocation } from './search.ts';

// Most tests follow a link or two from an allocated element. Walking those depth first, and
// keeping no trail, is several times as fast as the search that can answer any test.

/** The elements that a walk looks at before it leaves the test to the search. */
const PATIENCE = 32;

/** Stands for a name that no link and no set holds. */
const UNNUMBERED = -1;

interface Stride {
  neighbours: Neighbours;
  /** The set whose elements the relation links to themselves. */
  reflexiveOn: number | undefined;
}

/** It holds for the model as it is now. */
export class ShortWalk {
  readonly #startSet: number;
  /** The elements of an anonymous set, or the number of any other. */
  readonly #goals: number[] | number;
  #patience = 0;

  private constructor(
    private readonly model: Model,
    private readonly start: string,
    private readonly strides: Stride[],
    private readonly goal: SetExpression,
  ) {
    this.#startSet = numberIn(model, start);
    this.#goals =
      goal.base === 'anonymous'
        ? goal.elements.map((element) => numberIn(model, element))
        : numberIn(model, goal.set);
  }

  /** Undefined for a test that has no allocated side, or needs a closure or the directory. */
  static of(model: Model, sides: Test): ShortWalk | undefined {
    const [start, goal] = sides.toSorted(
      (a, b) =>
        Number(b.base === 'allocated') - Number(a.base === 'allocated') ||
        b.chain.length - a.chain.length,
    );
    if (start?.base !== 'allocated' || !goal) return undefined;

    const sets = [start.set, ...(goal.base === 'anonymous' ? [] : [goal.set])];
    const strides: Stride[] = [];

    for (const [at, name] of [...start.chain, ...goal.chain.toReversed()].entries()) {
      const relation = model.definitions.get(name);
      if (relation?.type !== 'relation' || relation.flags.some((flag) => flag !== 'REFLEXIVE'))
        return undefined;

      sets.push(relation.source);
      strides.push({
        neighbours: model.pairsOf(name)?.[at < start.chain.length ? 'forwards' : 'backwards'] ?? [],
        reflexiveOn: relation.flags.length > 0 ? numberIn(model, relation.source) : undefined,
      });
    }

    const isStated = sets.every((set) => model.definitions.has(set)) && strides.length < PATIENCE;
    return isStated ? new ShortWalk(model, start.set, strides, goal) : undefined;
  }

  /** Undefined if the walk proved too long. */
  passes(allocation: Allocation): boolean | undefined {
    const { model, goal } = this;
    const from = numberIn(model, allocation.get(this.start));
    const to = goal.base === 'allocated' ? numberIn(model, allocation.get(goal.set)) : undefined;
    if (from === UNNUMBERED || to === UNNUMBERED) return false;

    this.#patience = PATIENCE;
    if (this.#arrives(from, 0, to)) return this.#isIn(this.#startSet, from);
    return this.#patience < 0 ? undefined : false;
  }

  #arrives(element: number, at: number, to: number | undefined): boolean {
    const stride = this.strides[at];
    if (!stride) return (to === undefined || element === to) && this.#isGoal(element);

    this.#patience -= 1;
    if (this.#patience < 0) return false;

    const { neighbours, reflexiveOn } = stride;
    if (
      reflexiveOn !== undefined &&
      this.#arrives(element, at + 1, to) &&
      this.#isIn(reflexiveOn, element)
    )
      return true;

    const next = neighbours[element];
    if (next === undefined) return false;
    if (typeof next === 'number') return this.#arrives(next, at + 1, to);
    if (to !== undefined && at === this.strides.length - 1)
      return includes(next, to) && this.#isGoal(to);

    for (const neighbour of next) {
      if (this.#arrives(neighbour, at + 1, to)) return true;

      this.#patience -= 1;
      if (this.#patience < 0) return false;
    }
    return false;
  }

  #isGoal(element: number): boolean {
    const goals = this.#goals;
    return typeof goals === 'number' ? this.#isIn(goals, element) : goals.includes(element);
  }

  #isIn(set: number, element: number): boolean {
    return includes(this.model.assignments.backwards[element], set);
  }
}

function numberIn({ numbering }: Model, name: string | undefined): number {
  return (name === undefined ? undefined : numbering.numberOf(name)) ?? UNNUMBERED;
}
