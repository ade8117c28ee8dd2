import assert from 'node:assert/strict';
import fc from 'fast-check';
import { tryScript } from '../../../src/features/cdl/language/run.ts';
import { parseScript } from '../../../src/features/cdl/language/syntax.ts';
import { explainAccess } from '../../../src/features/cdl/model/decide.ts';
import { Model } from '../../../src/features/cdl/model/model.ts';
import { World } from '../../../src/features/cdl/model/world.ts';
import { exportOf, resultsOf } from '../../support/cdl.js';
import { useGateway } from '../../support/gateway.js';
import { ok } from '../../support/http.js';

const ELEMENTS = ['a', 'b', 'c', 'd', 'e'];
const SETS = ['S', 'T'];
const RELATIONS = ['p', 'q', 'r'];
const FLAGS = ['REFLEXIVE', 'SYMMETRIC', 'TRANSITIVE'];

const element = fc.constantFrom(...ELEMENTS);
const set = fc.constantFrom(...SETS);
const expression = fc.record({
  base: fc.oneof(
    set,
    set.map((name) => `[${name}]`),
    fc.subarray(ELEMENTS, { maxLength: 2 }),
  ),
  chain: fc.array(fc.constantFrom(...RELATIONS), { maxLength: 3 }),
});
const relation = fc.record({
  source: set,
  target: set,
  flags: fc.subarray(FLAGS),
  pairs: fc.uniqueArray(fc.tuple(element, element), {
    maxLength: 9,
    selector: (pair) => pair.toSorted().join(),
  }),
});

const anyModel = fc
  .record({
    sets: fc.record({
      S: fc.subarray(ELEMENTS, { minLength: 2 }),
      T: fc.subarray(ELEMENTS, { minLength: 2 }),
    }),
    relations: fc.record({ p: relation, q: relation, r: relation }),
    conditions: fc.array(
      fc.array(fc.tuple(expression, expression), { minLength: 1, maxLength: 2 }),
      { minLength: 1, maxLength: 2 },
    ),
  })
  .map((model) => {
    for (const one of Object.values(model.relations)) {
      if (one.flags.includes('REFLEXIVE')) one.target = one.source;
      one.pairs = one.pairs.filter(
        ([from, to]) =>
          model.sets[one.source].includes(from) && model.sets[one.target].includes(to),
      );
    }
    return model;
  });

const written = (pairs) => `{${pairs.map((pair) => `(${pair})`)}}`;

function scriptOf({ sets, relations, conditions }) {
  const side = ({ base, chain }) => [Array.isArray(base) ? `{${base}}` : base, ...chain].join('.');

  return `CREATE ELEMENTS {${ELEMENTS}}, SETS S: {${sets.S}}, T: {${sets.T}};
    CREATE RELATIONS ${Object.entries(relations).map(([name, { source, target, flags, pairs }]) => `${name} (${source}, ${target}) ${flags.join(' ')}: ${written(pairs)}`)};
    CREATE ACCESSCONDITIONS ${conditions.map((tests, at) => `c${at}: (${tests.map((test) => `(${test.map(side)})`)})`)};`;
}

/** Every pair that a relation holds, by the definitions alone. */
function closureOf({ source, flags, pairs }, sets) {
  const all = new Set(pairs.map(String));
  if (flags.includes('SYMMETRIC')) for (const [from, to] of pairs) all.add(`${to},${from}`);

  for (const via of flags.includes('TRANSITIVE') ? ELEMENTS : []) {
    for (const from of ELEMENTS)
      for (const to of ELEMENTS)
        if (all.has(`${from},${via}`) && all.has(`${via},${to}`)) all.add(`${from},${to}`);
  }
  if (flags.includes('REFLEXIVE')) for (const one of sets[source]) all.add(`${one},${one}`);
  return all;
}

function naively({ sets, relations, conditions }, allocation) {
  function evaluate({ base, chain }) {
    const start = Array.isArray(base)
      ? base
      : (sets[base] ?? sets[base[1]].filter((one) => one === allocation[base[1]]));
    return chain.reduce(
      (now, name) =>
        ELEMENTS.filter((to) =>
          now.some((from) => closureOf(relations[name], sets).has(`${from},${to}`)),
        ),
      start,
    );
  }
  return conditions.some((tests) =>
    tests.every(([left, right]) => evaluate(left).some((one) => evaluate(right).includes(one))),
  );
}

const ALLOCATIONS = ELEMENTS.flatMap((S) => ELEMENTS.map((T) => ({ S, T })));
const CHECKS = ALLOCATIONS.map(({ S, T }) => `CHECK ACCESS: (S=${S}, T=${T});`).join('');

describe('CDL models', () => {
  const gateway = useGateway();
  const run = (script) => resultsOf(gateway, script);

  it('agree with a naive evaluator, also after deletions, a restart and an export', async function () {
    this.timeout(90_000);
    const verdicts = new Set();

    for (const [at, model] of fc.sample(anyModel, { seed: 9, numRuns: 150 }).entries()) {
      const clear = `DELETE ACCESSCONDITIONS ${model.conditions.map((_, n) => `c${n}`)}, RELATIONS p, q, r, SETS S, T, ELEMENTS ${ELEMENTS};`;

      async function assertAgrees() {
        const expected = ALLOCATIONS.map((allocation) => naively(model, allocation));
        assert.deepEqual(await run(CHECKS), expected, scriptOf(model));
        for (const verdict of expected) verdicts.add(verdict);
      }

      await run(scriptOf(model));
      await assertAgrees();

      const { because } = ok(
        await gateway.bob.post('/cdl/check', { allocation: ALLOCATIONS[at % 25] }),
      );
      for (const { element: met, paths } of because?.tests ?? []) {
        for (const path of paths) {
          assert.equal(path.at(-1)?.to ?? met, met);
          for (const [n, { relation: name, from, to }] of path.entries())
            assert.ok(
              closureOf(model.relations[name], model.sets).has(`${from},${to}`) &&
                from === (path[n - 1]?.to ?? from),
            );
        }
      }

      for (const [name, one] of Object.entries(model.relations))
        await run(`DELETE LINKS ${name}: ${written(one.pairs.splice(0, 2))};`);
      if (at % 15 === 0) await gateway.whileStopped();
      await assertAgrees();

      await run(clear + (await exportOf(gateway)));
      await assertAgrees();
      await run(clear);
    }

    assert.deepEqual([verdicts.size, await exportOf(gateway)], [2, '']);
  });

  it('follow a cycle of 100,000 links to its end, for a member and for an outsider', () => {
    const names = Array.from({ length: 100_000 }, (_, n) => `n${n}`);
    const script = `CREATE SETS N: {${names}, outsider};
      CREATE RELATIONS next (N, N) TRANSITIVE: ${written(names.map((name, n) => [name, names[(n + 1) % names.length]]))};
      CREATE ACCESSCONDITIONS ring: (([N], {n0}.next));`;

    const world = new World(new Model());
    for (const change of tryScript(world, parseScript(script)).changes) world.model.apply(change);
    const stepsTo = (name) =>
      explainAccess(world, new Map([['N', name]]))?.tests[0].paths[1].length;

    assert.deepEqual(['n99999', 'n0', 'outsider'].map(stepsTo), [99_999, 100_000, undefined]);
  });

  it('find the last of an element’s many links, and forget one that is deleted', () => {
    const names = Array.from({ length: 200 }, (_, n) => `n${n}`);
    const world = new World(new Model());
    const run = (script) => {
      for (const change of tryScript(world, parseScript(script)).changes) world.model.apply(change);
    };
    const isGranted = (name) =>
      explainAccess(world, new Map(Object.entries({ Hub: 'hub', N: name }))) !== undefined;

    run(`CREATE SETS Hub: {hub}, N: {${names}, first, last};
      CREATE RELATIONS spoke (Hub, N): ${written(names.map((name) => ['hub', name]))}, next (N, N): {(n0, first), (n199, last)};
      CREATE ACCESSCONDITIONS far: (([N], [Hub].spoke.next));`);
    assert.deepEqual(['first', 'last', 'n7'].map(isGranted), [true, true, false]);

    run('DELETE LINKS spoke: {(hub, n199)};');
    assert.deepEqual(['first', 'last'].map(isGranted), [true, false]);
  });
});
