// Client-credentials tokens a second, beside oidc-provider, in alternating rounds.

import { availableParallelism, cpus } from 'node:os';
import autocannon from 'autocannon';
import { median } from './median.js';
import { client, startLockgate, startOidcProvider } from './servers.js';

const ROUNDS = 5;
const SECONDS = 5;
const CONNECTIONS = 32;
const TARGET_RATIO = 2;

async function rateOf({ name, tokenUrl }) {
  const result = await autocannon({
    url: tokenUrl,
    method: 'POST',
    headers: {
      authorization: `Basic ${btoa(`${client.id}:${client.secret}`)}`,
      'content-type': 'application/x-www-form-urlencoded',
    },
    body: 'grant_type=client_credentials',
    connections: CONNECTIONS,
    duration: SECONDS,
    verifyBody: (body) => body.includes('"access_token":"'),
  });

  const faults = result.non2xx + result.errors + result.mismatches;
  if (faults > 0) throw new Error(`${name} gave ${faults} answers that were not a token`);
  return result['2xx'] / result.duration;
}

console.log(`Node ${process.version}, ${availableParallelism()} cores of ${cpus()[0]?.model}`);
console.log(`${ROUNDS} rounds of ${SECONDS} s after a warm-up, ${CONNECTIONS} connections\n`);

const servers = [];
try {
  servers.push(await startLockgate());
  servers.push(await startOidcProvider());
  for (const server of servers) await rateOf(server);

  const rates = servers.map(() => []);
  for (let round = 0; round < ROUNDS; round++) {
    for (const [at, server] of servers.entries()) rates[at].push(Math.round(await rateOf(server)));
  }

  for (const [at, { name }] of servers.entries()) {
    console.log(
      `${name.padEnd(14)} median ${median(rates[at])} tokens/s  (${rates[at].join(', ')})`,
    );
  }

  const ratio = median(rates[0]) / median(rates[1]);
  console.log(`\nLockgate issues ${ratio.toFixed(2)} times as many (target: ${TARGET_RATIO})`);
  if (ratio < TARGET_RATIO) process.exitCode = 1;
} finally {
  for (const server of servers) await server.stop();
}
