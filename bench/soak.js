import { load } from './load.js';
import { judge, median } from './rounds.js';
import { configurationIn, newFolder, startLockgate } from './servers.js';

// Ten minutes of tokens that last ten seconds, at a steady rate, since the store's size follows the rate.

import { readdirSync, statSync } from 'node:fs';
import { join } from 'node:path';

const MINUTES = 10;
const SAMPLES_A_MINUTE = 12;

const folder = newFolder();
const server = await startLockgate(
  configurationIn(folder, { settings: { accessTokenLifetime: 10 } }),
);

function storeMegabytes() {
  const store = join(folder, 'data/store');
  return (
    readdirSync(store).reduce(
      (sum, name) => sum + (statSync(join(store, name), { throwIfNoEntry: false })?.size ?? 0),
      0,
    ) / 1e6
  );
}

const minutes = [];

for (let minute = 1; minute <= MINUTES; minute++) {
  const samples = [];

  for (let count = 0; count < SAMPLES_A_MINUTE; count++) {
    const { rate } = await load(
      { ...server.tokenRequest(), perSecond: 3000 },
      60 / SAMPLES_A_MINUTE,
    );
    samples.push({ rate, memory: server.memory(), store: storeMegabytes() });
  }

  const [rate, memory, store] = ['rate', 'memory', 'store'].map(
    (name) => samples.reduce((sum, sample) => sum + sample[name], 0) / samples.length,
  );
  minutes.push({ memory, store });
  console.log(
    `Minute ${minute}: ${rate.toFixed(0)} tokens a second, ${memory.toFixed(0)} MB of memory, a store of ${store.toFixed(0)} MB`,
  );
}

for (const name of ['memory', 'store']) {
  const over = (from) => median(minutes.slice(from, from + 3).map((minute) => minute[name]));
  judge(`The ${name} in minutes 8 to 10, over minutes 3 to 5`, over(7) / over(2), {
    most: name === 'memory' ? 1.05 : 1.15,
  });
}
await server.stop();
