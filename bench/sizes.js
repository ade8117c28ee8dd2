// Compares the time of a request to a small store with its time to a large one.

import { byName, inRuns, mapInTurn, printFigures, printRatio, timesOf } from './runs.js';
import { startLockgate } from './servers.js';
import { keptStoreOf, LARGE, requestsTo, SMALL } from './stored.js';

export const [AT_SMALL, AT_LARGE] = [SMALL, LARGE].map(
  (count) => `Lockgate with ${count.toLocaleString('en')} entities`,
);

const COUNTS = { [AT_SMALL]: SMALL, [AT_LARGE]: LARGE };

/** A function for each size of store, which starts Lockgate on that store. */
export function startsBySize() {
  return mapInTurn(COUNTS, async (count) => {
    const config = await keptStoreOf(count);
    return () => startLockgate(config);
  });
}

/** `kinds` gives a title to each request of `requestsTo` that is to be timed. */
export async function compareSizes(kinds, target) {
  const runs = await inRuns(await startsBySize(), async (servers) => {
    const requests = await mapInTurn(servers, (server, size) => requestsTo(server, COUNTS[size]));

    return mapInTurn(kinds, async (kind) => timesOf(await mapInTurn(requests, (all) => all[kind])));
  });

  for (const [what, times] of byName(runs)) {
    printFigures(`${what}, in milliseconds`, times, 3);
    printRatio(times, AT_LARGE, AT_SMALL, target);
  }
}
