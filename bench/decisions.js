// "The owner or an admin may write", decided in one process by three engines on the same inputs.

import { createRequire } from 'node:module';
import { newEnforcer, newModelFromString } from 'casbin';
import { callerFor, loadConfig, nodeAt, stockLocks } from '../dist/bench/internals.js';

const cedar = createRequire(import.meta.url)('@cedar-policy/cedar-wasm/nodejs');

const ROUNDS = 7;
const ROUND_MS = 500;
const TARGET_RATIO = 10;

const users = Array.from({ length: 50 }, (_, n) => ({
  id: `u${n}`,
  role: n % 10 ? 'user' : 'admin',
}));
const cases = Array.from({ length: 1000 }, (_, n) => {
  const user = users[(n * 7) % users.length];
  const owner = n % 3 ? users[(n * 11 + 3) % users.length] : user;

  return {
    user,
    device: { id: `d${n}`, owner: owner.id },
    expected: user === owner || user.role === 'admin',
  };
});

// The stock policy, from finding the type's tree to the answer. Each engine's inputs are made beforehand.
function lockgate() {
  const { policies } = loadConfig({ env: {} }, stockLocks);
  const named = (id) => ({ uid: id, id });
  // Records reach the engine parsed from the store, so those of one type share a hidden class.
  const stored = (record) => JSON.parse(JSON.stringify(record));
  const facts = new Map();
  const field = ['name'];

  return {
    name: 'Lockgate',
    prepare: ({ user, device }) => ({
      caller: callerFor(
        stored({
          ...named(user.id),
          type: '/user',
          owner: named(user.id),
          attributes: { role: user.role },
        }),
      ),
      entity: stored({ ...named(device.id), type: '/device', owner: named(device.owner) }),
      facts,
      now: 0,
    }),
    decide: (context) =>
      nodeAt(policies.treeFor(context.entity.type), field).policy.write.allows(context),
  };
}

async function casbin() {
  const model = `[request_definition]\nr = sub, obj, act\n[policy_definition]\np = sub, obj, act
    [policy_effect]\ne = some(where (p.eft == allow))
    [matchers]\nm = r.act == "write" && (r.sub.id == r.obj.owner || r.sub.role == "admin")`;
  const enforcer = await newEnforcer(newModelFromString(model));

  return {
    name: 'casbin',
    prepare: (input) => input,
    decide: ({ user, device }) => enforcer.enforceSync(user, device, 'write'),
  };
}

function cedarWasm() {
  const staticPolicies = `permit (principal, action == Action::"write", resource)
    when { resource.owner == principal || principal.role == "admin" };`;
  cedar.preparsePolicySet('bench', { staticPolicies });

  function prepare({ user, device }) {
    const [principal, resource] = [
      { type: 'User', id: user.id },
      { type: 'Device', id: device.id },
    ];
    const entities = [
      { uid: principal, attrs: { role: user.role }, parents: [] },
      {
        uid: resource,
        attrs: { owner: { __entity: { type: 'User', id: device.owner } } },
        parents: [],
      },
    ];
    return {
      principal,
      resource,
      entities,
      action: { type: 'Action', id: 'write' },
      context: {},
      preparsedPolicySetId: 'bench',
    };
  }

  return {
    name: 'cedar-wasm',
    prepare,
    decide: (call) => cedar.statefulIsAuthorized(call).response.decision === 'allow',
  };
}

function nanosecondsEach({ name, prepare, decide }) {
  const inputs = cases.map(prepare);
  const start = performance.now();
  let decided = 0;

  while (performance.now() - start < ROUND_MS) {
    for (let at = 0; at < inputs.length; at++) {
      if (decide(inputs[at]) !== cases[at].expected)
        throw new Error(`${name} is wrong on case ${at}`);
    }
    decided += inputs.length;
  }
  return ((performance.now() - start) * 1e6) / decided;
}

const engines = [lockgate(), await casbin(), cedarWasm()];
for (const engine of engines) nanosecondsEach(engine);

const rounds = Array.from({ length: ROUNDS }, () => engines.map(nanosecondsEach));
const medians = engines.map(
  (_, at) => rounds.map((round) => round[at]).sort((a, b) => a - b)[ROUNDS >> 1],
);

console.log(
  `\n${cases.length} cases, ${cases.filter(({ expected }) => expected).length} allowed; ${ROUNDS} rounds of ${ROUND_MS} ms\n`,
);
for (const [at, { name }] of engines.entries())
  console.log(`${name.padEnd(14)} median ${medians[at].toFixed(0)} ns a decision`);

const ratio = medians[1] / medians[0];
console.log(
  `\nLockgate decides ${ratio.toFixed(1)} times as fast as casbin (target: ${TARGET_RATIO})`,
);
if (ratio < TARGET_RATIO) process.exitCode = 1;
