import { rateOf } from './load.js';
import { alternating, judge } from './rounds.js';
import { configurationIn, newFolder, send, startLockgate } from './servers.js';

// Context updates a second, while more and more subscriptions follow other entities.

const COUNTS = [0, 1000, 10_000];
const PER_USER = 200;
const ENTITIES = 100;
const BASE = '/SocIoTal_CM_REST_V3/NGSI10_API';

const users = Array.from({ length: Math.max(...COUNTS) / PER_USER }, (_, at) => `user${at}`);

/** One in ten has a pattern. None matches an entity, so the address is never called. */
async function subscribe(server, count) {
  for (const user of users.slice(0, count / PER_USER)) {
    const token = await server.tokenOf(user);

    await Promise.all(
      Array.from({ length: PER_USER }, async (_, at) => {
        const entities = [{ id: `${user}-${at}`, isPattern: String(at % 10 === 0) }];
        const answer = await send(
          server.call(token, 'POST', `${BASE}/subscribeContext`, {
            entities,
            reference: 'http://receiver.invalid/',
          }),
        );
        if (!answer.subscribeResponse) throw new Error(JSON.stringify(answer));
      }),
    );
  }
}

async function updatesTo(server) {
  let count = 0;
  const body = () => {
    const attributes = [{ name: 'temperature', type: 'float', value: String(++count) }];
    return JSON.stringify({
      contextElements: [{ id: `room${count % ENTITIES}`, type: 'Room', attributes }],
      updateAction: 'APPEND',
    });
  };

  return {
    ...server.call(await server.tokenOf(), 'POST', `${BASE}/updateContext`),
    vary: () => ({ body: body() }),
    expected: '"code":"200"',
  };
}

const servers = [];
try {
  const requests = [];

  for (const count of COUNTS) {
    const server = await startLockgate(configurationIn(newFolder(), { users }));
    servers.push(server);

    await subscribe(server, count);
    requests.push(await updatesTo(server));
  }

  const rates = await alternating(requests.map((request) => rateOf(request)));

  for (const [at, count] of COUNTS.entries())
    console.log(`${count} subscriptions: ${rates[at].toFixed(0)} updates a second`);
  judge('Fastest over slowest', Math.max(...rates) / Math.min(...rates), { most: 1.5 });
} finally {
  for (const server of servers) await server.stop();
}
