import { rateOf } from './load.js';
import { alternating } from './rounds.js';
import { startLockgate } from './servers.js';
import { requestsTo, storeOf } from './stored.js';

// One and two instances on a PostgreSQL server of their own, on this same machine.

import { Postgres } from '../test/support/postgres.js';

const COUNT = 10_000;

const database = new Postgres();
await database.create();

const config = await storeOf(COUNT, { store: { url: await database.newDatabase() } });
const servers = [await startLockgate(config), await startLockgate(config)];
const [first] = servers;
const { read, write } = await requestsTo(first, COUNT);

for (const [name, request] of Object.entries({
  Tokens: first.tokenRequest(),
  Introspections: first.introspection(await first.tokenOf()),
  Reads: read,
  Writes: write,
})) {
  const [one, two] = await alternating(
    [rateOf(request), rateOf({ ...request, urls: servers.map(({ url }) => url) })],
    3,
  );

  console.log(`${name} a second: ${one.toFixed(0)} with one instance, ${two.toFixed(0)} with two`);
}
for (const server of servers) await server.stop();
