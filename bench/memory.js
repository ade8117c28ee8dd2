// Idle memory beside oidc-provider's, after both have answered the same requests.

import { setTimeout as pause } from 'node:timers/promises';
import { IS_QUICK, inRuns, mapInTurn, printFigures, printRatio } from './runs.js';
import { send, startLockgate, startOidcProvider } from './servers.js';
import { copyOf, keptStoreOf, requestsTo, SMALL } from './stored.js';

const TOKENS = 100;
const IDLE_SECONDS = IS_QUICK ? 1 : 15;

// oidc-provider has no entities, passwords or console, so these servers' figures have no target.
const WITH_API = 'Lockgate after API calls';
const WITH_PAGES = 'Lockgate after API calls and the console';

const config = await keptStoreOf(SMALL);
const start = () => startLockgate(copyOf(config));
const starts = {
  Lockgate: start,
  'oidc-provider': startOidcProvider,
  [WITH_API]: start,
  [WITH_PAGES]: start,
};

const runs = await inRuns(starts, async (servers) => {
  for (let count = 0; count < TOKENS; count++) {
    for (const server of Object.values(servers)) {
      const { active } = await send(server.introspection(await server.tokenOf()));
      if (!active) throw new Error(`${server.url} does not know its own token`);
    }
  }

  for (const name of [WITH_API, WITH_PAGES]) {
    const { read, write, search, signIn } = await requestsTo(servers[name], SMALL);

    for (const request of [read, write, search, signIn])
      await send({ ...request, ...request.vary() });
  }

  // This loads the console's code, and then shows the login page.
  const page = await fetch(`${servers[WITH_PAGES].url}/console`);
  if (!(await page.text()).includes('type="password"'))
    throw new Error('the login page did not open');

  await pause(1000 * IDLE_SECONDS);
  return mapInTurn(servers, (server) => server.memory());
});

printFigures('Resident MB when idle', runs, 1);
printRatio(runs, 'Lockgate', 'oidc-provider', { below: 1 });
for (const name of [WITH_API, WITH_PAGES]) printRatio(runs, name, 'oidc-provider');
