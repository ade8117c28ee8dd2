import type { Relation, SetExpression, Test } from './entries.ts';
import type { World } from './world.ts';

// A test asks for a path: from one base set along its chain, and back along the other's chain to
// the other base set. Whichever end is cheaper moves, until the two meet.

/** A set's name, and the element that stands for it now. */
export type Allocation = ReadonlyMap<string, string>;

/** An element, and how it was reached. */
export interface Trail {
  element: string;
  move?: Move;
  before?: Trail;
}

/** An element that both sets hold, and for each set the links that lead to it from its base. */
export interface Meeting {
  element: string;
  paths: [Step[], Step[]];
}

export interface Step {
  relation: string;
  from: string;
  to: string;
}

interface Move {
  name: string;
  /** Its place on the whole path. */
  position: number;
  relation: Relation;
  isBackwards: boolean;
}

/** Where one end stands. A named set is not gone through until it has to be. */
class End {
  #trails: Map<string, Trail> | undefined;
  #set = '';

  constructor(
    private readonly world: World,
    expression: SetExpression,
    allocation: Allocation,
  ) {
    if (expression.base === 'anonymous') this.#trails = startingAt(expression.elements);
    else if (expression.base === 'named') this.#set = expression.set;
    else {
      const element = allocation.get(expression.set);
      this.#trails = startingAt(
        element !== undefined && world.has(expression.set, element) ? [element] : [],
      );
    }
  }

  get size(): number {
    return this.#trails?.size ?? this.world.sizeOf(this.#set);
  }

  get trails(): Map<string, Trail> {
    this.#trails ??= startingAt(this.world.membersOf(this.#set));
    return this.#trails;
  }

  trailAt(element: string): Trail | undefined {
    if (this.#trails) return this.#trails.get(element);
    return this.world.has(this.#set, element) ? { element } : undefined;
  }

  /** About how many elements a move would look at. */
  costOf({ name, isBackwards }: Move): number {
    if (!this.#trails || name.startsWith('@')) return this.size * DIRECTORY_COST;

    let cost = 0;
    for (const element of this.#trails.keys())
      cost += 1 + this.world.linked(name, element, isBackwards).size;
    return cost;
  }

  /** With a `goal`, it stops at the first element that the goal holds, and gives the trail to that. */
  move(move: Move, goal?: End): Trail | undefined {
    const {
      name,
      relation: { flags, source },
      isBackwards,
    } = move;
    const { world } = this;
    const reached = new Map<string, Trail>();
    const waiting = [...this.trails.values()];
    const isTransitive = flags.includes('TRANSITIVE');

    function reach(element: string, before: Trail): Trail | undefined {
      if (reached.has(element)) return undefined;

      const trail = { element, move, before };
      reached.set(element, trail);
      if (isTransitive) waiting.push(trail);
      return goal?.trailAt(element) && trail;
    }

    function follow(from: Trail, backwards: boolean): Trail | undefined {
      const next = world.linked(name, from.element, backwards);

      // On a last single step, only the goal's own elements matter.
      const isGoalSmaller = goal && !isTransitive && goal.size < next.size;

      for (const element of isGoalSmaller ? goal.trails.keys() : next) {
        const found = (!isGoalSmaller || next.has(element)) && reach(element, from);
        if (found) return found;
      }
      return undefined;
    }

    for (const from of waiting) {
      const found =
        (flags.includes('REFLEXIVE') &&
          world.has(source, from.element) &&
          reach(from.element, from)) ||
        follow(from, isBackwards) ||
        (flags.includes('SYMMETRIC') && follow(from, !isBackwards));
      if (found) return found;
    }

    this.#trails = reached;
    return undefined;
  }
}

/** Reading the directory, or listing a set, costs more than following a link. */
const DIRECTORY_COST = 4;

function startingAt(elements: Iterable<string>): Map<string, Trail> {
  const trails = new Map<string, Trail>();
  for (const element of elements) trails.set(element, { element });
  return trails;
}

/** The two ends' trails to one element. */
export interface Contact {
  left: Trail;
  right: Trail;
}

export function search(
  world: World,
  [first, second]: Test,
  allocation: Allocation,
): Contact | undefined {
  const left = new End(world, first, allocation);
  const right = new End(world, second, allocation);
  const names =
    second.chain.length > 0 ? [...first.chain, ...second.chain.toReversed()] : first.chain;

  function moveAt(at: number, isFromLeft: boolean): Move {
    const name = names[at] ?? '';
    const relation = world.relation(name);
    if (!relation) throw new Error(`the relation ${name} is in use, and does not exist`);

    return { name, position: at, relation, isBackwards: at < first.chain.length !== isFromLeft };
  }

  for (let [low, high] = [0, names.length - 1]; low <= high; ) {
    if (left.size === 0 || right.size === 0) return undefined;

    const [forwards, backwards] = [moveAt(low, true), moveAt(high, false)];
    const isFromLeft = left.costOf(forwards) <= right.costOf(backwards);
    const [mover, other] = isFromLeft ? [left, right] : [right, left];
    const trail = mover.move(isFromLeft ? forwards : backwards, low === high ? other : undefined);

    if (low === high) return trail && contactOf(trail, other, isFromLeft);
    if (isFromLeft) low += 1;
    else high -= 1;
  }

  const isFromLeft = left.size <= right.size;
  for (const trail of (isFromLeft ? left : right).trails.values()) {
    const contact = contactOf(trail, isFromLeft ? right : left, isFromLeft);
    if (contact) return contact;
  }
  return undefined;
}

function contactOf(trail: Trail, other: End, isFromLeft: boolean): Contact | undefined {
  const met = other.trailAt(trail.element);
  return met && (isFromLeft ? { left: trail, right: met } : { left: met, right: trail });
}
