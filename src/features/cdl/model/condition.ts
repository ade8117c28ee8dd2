import type { Test } from './entries.ts';
import type { Model } from './model.ts';
import { ShortWalk } from './short-walk.ts';

interface Written {
  name: string;
  tests: (string | Test)[];
}

/** An access condition, ready to be decided. */
export interface Condition extends Written {
  /** Its tests, those that are likely to be quick first. */
  checks: { test: Test; walk: ShortWalk | undefined }[];
}

export function conditionOf(model: Model, { name, tests }: Written): Condition {
  const checks = tests
    .map((test) => testNamed(model, test))
    .sort((a, b) => effortOf(a) - effortOf(b))
    .map((test) => ({ test, walk: ShortWalk.of(model, test) }));

  return { name, tests, checks };
}

export function testNamed(model: Model, test: string | Test): Test {
  if (typeof test !== 'string') return test;

  const definition = model.definitions.get(test);
  if (definition?.type === 'test') return definition.test;
  throw new Error(`the test ${test} is in use, and does not exist`);
}

function effortOf([first, second]: Test): number {
  return first.chain.length + second.chain.length;
}
