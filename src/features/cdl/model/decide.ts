import { spellTest } from '../language/spelling.ts';
import { type Condition, testNamed } from './condition.ts';
import type { Test } from './entries.ts';

import type { Allocation, Contact, Meeting, Step, Trail } from './search.ts';
import { search } from './search.ts';
import type { World } from './world.ts';

export interface Because {
  condition: string;
  tests: ({ test: string } & Meeting)[];
}

export function passes(
  world: World,
  test: string | Test,
  allocation: Allocation,
): Contact | undefined {
  return search(world, testNamed(world.model, test), allocation);
}

export function holds(world: World, { checks }: Condition, allocation: Allocation): boolean {
  return checks.every(
    ({ test, walk }) => walk?.passes(allocation) ?? search(world, test, allocation),
  );
}

/** The first condition whose tests all pass. */
export function grantingCondition(world: World, allocation: Allocation): Condition | undefined {
  return world.model.conditions.find((condition) => holds(world, condition, allocation));
}

/** Undefined if access is not granted. */
export function explainAccess(world: World, allocation: Allocation): Because | undefined {
  const condition = grantingCondition(world, allocation);
  if (!condition) return undefined;

  const tests = condition.tests.flatMap((test) => {
    const contact = passes(world, test, allocation);
    return contact
      ? { test: spellTest(test), ...meetingOf(contact, testNamed(world.model, test)) }
      : [];
  });
  return { condition: condition.name, tests };
}

/** The ends may have met anywhere, so the whole path is cut again where the first chain ends. */
function meetingOf({ left, right }: Contact, [first]: Test): Meeting {
  const whole = [...stepsBackFrom(left).reverse(), ...stepsBackFrom(right).map(reversed)];
  const own = whole.filter(({ position }) => position < first.chain.length);
  const others = whole.slice(own.length).reverse().map(reversed);

  // A reflexive relation links an element to itself, which is not worth a step.
  const shown = (steps: Placed[]): Step[] =>
    steps
      .filter(({ from, to }) => from !== to)
      .map(({ relation, from, to }) => ({ relation, from, to }));

  return {
    element: own.at(-1)?.to ?? others.at(-1)?.to ?? left.element,
    paths: [shown(own), shown(others)],
  };
}

type Placed = Step & { position: number };

function stepsBackFrom(end: Trail): Placed[] {
  const steps: Placed[] = [];

  for (let trail = end; trail.before && trail.move; trail = trail.before) {
    steps.push({
      relation: trail.move.name,
      position: trail.move.position,
      from: trail.before.element,
      to: trail.element,
    });
  }
  return steps;
}

function reversed(step: Placed): Placed {
  return { ...step, from: step.to, to: step.from };
}
