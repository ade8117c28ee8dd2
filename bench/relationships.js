// The emergency model, grown large, decided beside casbin on the same questions.

import { readFileSync } from 'node:fs';
import { DefaultRoleManager, newEnforcer, newModelFromString } from 'casbin';
import {
  grantingCondition,
  Model,
  parseScript,
  tryScript,
  World,
} from '../dist/bench/internals.js';
import { median } from './rounds.js';

const LINKS = 100_000;
const QUESTIONS = 5000;
const ROUNDS = 7;
const ROUND_MS = 400;
const TARGETS = { overCasbin: 5, growth: 2, memory: 12 };

/** Each case has a leader and eight members, and each user a proxy: ten links for each. */
function emergencies(links) {
  const count = links / 10;
  let seed = 1;
  const below = (most) => {
    seed = (seed * 48271) % 2147483647;
    return seed % most;
  };

  // Leaders come from a third of the users, so that many questions are denied.
  const cases = Array.from({ length: count }, (_, at) => ({
    name: `C${at}`,
    leader: `U${below(Math.floor(count / 3))}`,
    members: Array.from({ length: 8 }, (_, n) => `U${(at * 7 + n * 1013) % count}`),
  }));
  const proxies = new Map(cases.map((_, at) => [`U${at}`, `U${below(count)}`]));
  const leading = new Set(cases.flatMap(({ leader }) => [leader, proxies.get(leader)]));

  const questions = Array.from({ length: QUESTIONS }, (_, at) => {
    const { name, leader, members } = cases[below(count)];
    const user = [leader, proxies.get(leader), members[3], `U${below(count)}`, `U${below(count)}`][
      at % 5
    ];
    const op = at % 2 ? 'read' : 'write';
    const leadsIt = user === leader || user === proxies.get(leader);

    return {
      user,
      name,
      op,
      expected: leadsIt || (op === 'read' && (members.includes(user) || leading.has(user))),
    };
  });
  // Questions come from requests, so they share no strings with the model's source.
  return { cases, proxies, questions: JSON.parse(JSON.stringify(questions)) };
}

function lockgate({ cases, proxies, questions }) {
  const pairs = (all) => `{${all.map((pair) => `(${pair})`)}}`;
  const scripts = [
    readFileSync(new URL('../examples/cdl/emergency.cdl', import.meta.url), 'utf8'),
    `CREATE SETASSIGNMENTS User: {${[...proxies.keys()]}}, EC: {${cases.map(({ name }) => name)}};`,
    `CREATE LINKS proxy: ${pairs([...proxies])}, leader: ${pairs(cases.map(({ name, leader }) => [name, leader]))};`,
    `CREATE LINKS member: ${pairs(cases.flatMap(({ name, members }) => members.map((user) => [name, user])))};`,
  ];

  const model = new Model();
  const before = heapUsed();
  for (const script of scripts)
    for (const change of tryScript(new World(model), parseScript(script)).changes)
      model.apply(change);

  function decide({ user, name, op }) {
    const allocation = new Map().set('User', user).set('EC', name).set('Permission', op);
    return grantingCondition(new World(model), allocation) !== undefined;
  }
  return { questions, decide, bytes: heapUsed() - before };
}

function heapUsed() {
  globalThis.gc();
  return process.memoryUsage().heapUsed;
}

// A proxy's proxy gets nothing, so each path of roles is cut at its own length.
async function casbin({ cases, proxies, questions }) {
  const enforcer = await newEnforcer(
    newModelFromString(`[request_definition]\nr = sub, obj, act\n[policy_definition]\np = sub, obj, act
[role_definition]\ng = _, _\ng2 = _, _\n[policy_effect]\ne = some(where (p.eft == allow))\n[matchers]
m = g(r.sub, "leads " + r.obj) || (r.act == "read" && (g2(r.sub, r.obj) || g(r.sub, "leads any")))`),
  );
  const [leads, isMember] = [new DefaultRoleManager(2), new DefaultRoleManager(1)];
  enforcer.setNamedRoleManager('g', leads);
  enforcer.setNamedRoleManager('g2', isMember);
  await enforcer.buildRoleLinks();

  for (const [user, proxy] of proxies) await leads.addLink(proxy, user);
  for (const { name, leader, members } of cases) {
    for (const role of [`leads ${name}`, 'leads any']) await leads.addLink(leader, role);
    for (const user of members) await isMember.addLink(user, name);
  }
  return { questions, decide: ({ user, name, op }) => enforcer.enforceSync(user, name, op) };
}

function nanosecondsEach([name, { questions, decide }]) {
  const start = performance.now();
  let decided = 0;

  while (performance.now() - start < ROUND_MS) {
    for (const question of questions)
      if (decide(question) !== question.expected)
        throw new Error(`${name} is wrong on ${JSON.stringify(question)}`);
    decided += questions.length;
  }
  return ((performance.now() - start) * 1e6) / decided;
}

const small = emergencies(LINKS);
const engines = Object.entries({
  'Lockgate, 100,000 links': lockgate(small),
  'Lockgate, 1,000,000 links': lockgate(emergencies(10 * LINKS)),
  'casbin, 100,000 links': await casbin(small),
});

for (const engine of engines) nanosecondsEach(engine);
const rounds = Array.from({ length: ROUNDS }, () => engines.map(nanosecondsEach));
const [own, grown, peer] = engines.map((_, at) => median(rounds.map((round) => round[at])));
const [bytes, grownBytes] = engines.map(([, engine]) => engine.bytes);

console.log(
  `\n${QUESTIONS} checks, ${small.questions.filter(({ expected }) => expected).length} granted; ${ROUNDS} rounds\n`,
);
for (const [at, [name]] of engines.entries())
  console.log(`${name.padEnd(28)} median ${[own, grown, peer][at].toFixed(0)} ns a check`);

console.log(`\n${(peer / own).toFixed(1)} times as fast as casbin (target: ${TARGETS.overCasbin})`);
console.log(
  `${(grown / own).toFixed(2)} times as long at ten times the links (target: ${TARGETS.growth} at most)`,
);
console.log(
  `${(bytes / 1e6).toFixed(0)} MB, and ${(grownBytes / 1e6).toFixed(0)} MB at ten times the links`,
);

if (
  peer / own < TARGETS.overCasbin ||
  grown / own > TARGETS.growth ||
  grownBytes / bytes > TARGETS.memory
)
  process.exitCode = 1;
