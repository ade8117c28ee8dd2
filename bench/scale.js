import { load } from './load.js';
import { alternating, judge } from './rounds.js';
import { send, startLockgate, startOidcProvider } from './servers.js';
import { requestsTo, storeOf } from './stored.js';

// Time, memory and start-up as the store grows.

import { setTimeout as pause } from 'node:timers/promises';

const COUNTS = [10_000, 100_000, 1_000_000];

const configs = [];
for (const count of COUNTS) configs.push(await storeOf(count));

const servers = await Promise.all(configs.map((config) => startLockgate(config)));
const requests = await Promise.all(servers.map((server, at) => requestsTo(server, COUNTS[at])));

for (const name of ['read', 'signIn', 'search', 'firstPage']) {
  const times = await alternating(
    requests.map((request) => async () => (await load(request[name], 1, 1)).median),
  );

  console.log(
    `${name}: ${times.map((ms, at) => `${ms.toFixed(2)} ms at ${COUNTS[at]}`).join(', ')}`,
  );
  judge('Slowest over the first', Math.max(...times.slice(1)) / times[0], { most: 2 });
}
for (const server of servers) await server.stop();

const toToken = (count) => (start) => async () => {
  const began = performance.now();
  const server = await start();

  for (let asked = 0; asked < count; asked++) await server.tokenOf();
  const ms = performance.now() - began;
  await server.stop();
  return ms;
};
const [peerMs, ...ours] = await alternating(
  [startOidcProvider, ...configs.map((config) => () => startLockgate(config))].map(toToken(1)),
  15,
);

console.log(
  `Start to first token: oidc-provider ${peerMs.toFixed(0)} ms, Lockgate ${ours.map((ms, at) => `${ms.toFixed(0)} ms at ${COUNTS[at]}`).join(', ')}`,
);
judge('Slowest over oidc-provider', Math.max(...ours) / peerMs, { most: 1.5 });

// Some of Lockgate's loading waits until after its first answer.
const [peerSecond, ourSecond] = await alternating(
  [startOidcProvider, () => startLockgate(configs[0])].map(toToken(2)),
  15,
);
console.log(
  `Start to second token: oidc-provider ${peerSecond.toFixed(0)} ms, Lockgate ${ourSecond.toFixed(0)} ms`,
);

const largest = await startLockgate(configs.at(-1));
const { read, write, search, signIn } = await requestsTo(largest, COUNTS.at(-1));

// Idle as on a gateway: after it has been used.
for (const request of [read, write, search, signIn]) await send({ ...request, ...request.vary() });
await pause(15_000);
judge('MB when idle', largest.memory(), { most: 100 });

const mix = [
  [read, 12],
  [write, 8],
  [search, 4],
  [largest.tokenRequest(), 7],
  [signIn, 1],
];
await Promise.all(mix.map(([request, connections]) => load(request, 60, connections)));

judge('Most MB in a minute of mixed load', largest.memory('VmHWM'), { most: 200 });
console.log(
  `At its end, ${largest.memory('RssAnon').toFixed(0)} MB were its own, and ${largest.memory('RssFile').toFixed(0)} MB mapped files`,
);
await largest.stop();
