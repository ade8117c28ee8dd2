import { CONNECTIONS, prepared, rateOf } from './load.js';
import { alternating, judge } from './rounds.js';
import { newFolder, send, startBareServer, startLockgate } from './servers.js';
import { requestsTo, storeOf } from './stored.js';

// Reads and synced writes over 10,000 entities, beside bare node:http and bare level.

import { randomUUID } from 'node:crypto';
import { join } from 'node:path';
import { Level } from 'level';

const COUNT = 10_000;

/** The keys and values that one attribute write comes to, taken from the product as it makes one. */
async function batchOfOneWrite() {
  const config = await storeOf(1000);
  const contents = async () => {
    const db = new Level(join(config, '../data/store'));
    return new Map(
      await db
        .iterator()
        .all()
        .finally(() => db.close()),
    );
  };

  const first = await startLockgate(config);
  const { write } = await requestsTo(first, 1000);
  await first.stop();

  const [before, second] = [await contents(), await startLockgate(config)];
  await send({ ...write, url: second.url, ...write.vary() });
  await second.stop();

  const after = await contents();
  return [
    ...[...before.keys()].filter((key) => !after.has(key)).map((key) => [key]),
    ...[...after].filter(([key, value]) => before.get(key) !== value && !/^r.meta/.test(key)),
  ];
}

/** As many callers, of whom each `sharing` put their batches into one, as Lockgate's queue has them do. */
async function levelRate(db, batch, sharing, seconds = 3) {
  const start = performance.now();
  let count = 0;

  async function keepWriting() {
    for (; performance.now() < start + seconds * 1000; count += sharing) {
      const chain = db.batch();

      for (const mark of Array.from({ length: sharing }, () => randomUUID().slice(0, 8))) {
        for (const [key, value] of batch)
          value === undefined ? chain.del(key + mark) : chain.put(key + mark, value);
      }
      await chain.write({ sync: true });
    }
  }

  await Promise.all(Array.from({ length: CONNECTIONS / sharing }, keepWriting));
  return (1000 * count) / (performance.now() - start);
}

const [batch, db] = [await batchOfOneWrite(), new Level(newFolder())];
await db.open();

const lockgate = await startLockgate(await storeOf(COUNT));
const { one, read, write } = await requestsTo(lockgate, COUNT);
const bare = await startBareServer(await send(one));

const [reads, bareRate, writes, alone, levels] = await alternating([
  rateOf(prepared(read, 5 * COUNT)),
  rateOf({ ...one, url: bare.url, expected: '"id":"sensor-1"' }),
  rateOf(write),
  () => levelRate(db, batch, 1),
  () => levelRate(db, batch, CONNECTIONS / 2),
]);

console.log(`Reads a second: Lockgate ${reads.toFixed(0)}, node:http ${bareRate.toFixed(0)}`);
judge('Share of node:http', reads / bareRate, { least: 0.3 });

console.log(`Writes a second: Lockgate ${writes.toFixed(0)}, of ${batch.length} keys each`);
console.log(
  `Straight to level: ${alone.toFixed(0)} with a batch for each write, ${levels.toFixed(0)} with shared batches`,
);
judge(
  'Over the lower of 50% of level and 15% of node:http',
  writes / Math.min(0.5 * levels, 0.15 * bareRate),
  { least: 1 },
);

await Promise.all([lockgate.stop(), bare.stop(), db.close()]);
