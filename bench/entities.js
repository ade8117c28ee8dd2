// Reads and synced writes over 10,000 entities, beside bare node:http.

import { prepared } from './load.js';
import { byName, inRuns, printFigures, printRatio, ratesOf } from './runs.js';
import { send, startBareServer, startLockgate } from './servers.js';
import { copyOf, keptStoreOf, requestsTo, SMALL } from './stored.js';

const AFTER_WRITES = 'Reads just after the writes';

const config = await keptStoreOf(SMALL);

const runs = await inRuns(
  { lockgate: () => startLockgate(copyOf(config)) },
  async ({ lockgate }) => {
    const { one, read, write } = await requestsTo(lockgate, SMALL);
    const bare = await startBareServer(await send(one));

    const fixed = { ...one, url: bare.url, expected: '"id":"sensor-1"' };
    const reads = prepared(read, 5 * SMALL);

    const reading = await ratesOf({ 'node:http': fixed, Reads: reads });
    // The reads come last in a round, so that a compaction after the writes slows Lockgate and not its peer.
    const writing = await ratesOf({ 'node:http': fixed, Writes: write, [AFTER_WRITES]: reads });

    await bare.stop();
    return { reading, writing };
  },
);

const { reading, writing } = Object.fromEntries(byName(runs));

printFigures('Answers a second, before any write', reading);
printRatio(reading, 'Reads', 'node:http', { least: 0.45 });

printFigures('Answers a second, in rounds that write', writing);
printRatio(writing, 'Writes', 'node:http', { least: 0.15 });
printRatio(writing, AFTER_WRITES, 'node:http');
