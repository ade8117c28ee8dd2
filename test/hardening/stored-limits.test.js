// The limits on how much is stored. Where one takes a thousand requests to reach, the store is filled directly.

import assert from 'node:assert/strict';
import { randomUUID } from 'node:crypto';
import { shareRecords } from '../../src/directory/records/share-records.ts';
import { bubbleRecords } from '../../src/features/communities/bubbles/records.ts';
import { topicRecords } from '../../src/features/mqtt/records.ts';
import { collect } from '../../src/store/index.ts';
import { useGateway } from '../support/gateway.js';
import { addMeter } from '../support/history.js';
import { assertRefused, ok, send } from '../support/http.js';
import { useMqtt } from '../support/mqtt.js';
import { addDoor, inHours } from '../support/shares.js';
import { times } from './amounts.js';

const MIB = 1024 * 1024;

describe('each stated limit on what is stored', () => {
  const gateway = useGateway({ mqtt: { port: 0 } });
  const mqtt = useMqtt(gateway);
  const newDoor = () => addDoor(gateway, gateway.alice);

  /** Stores the records that `make` builds from the one record in a collection. */
  const fill = (collection, make) =>
    gateway.whileStopped(async (store) => {
      const [only] = await collect(store.scan(collection));

      await store.transact(async (tx) => {
        for (const record of make(only)) await tx.put(collection, record);
      });
    });
  const stored = (collection) => gateway.whileStopped((store) => collect(store.scan(collection)));

  it("holds for a domain's 1,000 mappings", async () => {
    const { id: device } = await newDoor();
    const map = (topic) =>
      gateway.bob.post('/mqtt/mappings', { device, topics: { [topic]: 'readings' } });
    const copyOf = (mapping, id) => ({ ...mapping, id, topics: [{ topic: id, kind: 'readings' }] });

    ok(await map('first'));
    await fill(topicRecords, (topics) => [
      { ...topics, mappings: times(999, () => copyOf(topics.mappings[0], randomUUID())) },
    ]);

    ok(await map('last'));
    assertRefused(await map('over'), 400, /at most 1000 mappings/);
    assert.equal(ok(await gateway.bob.get('/mqtt/mappings')).length, 1000);
  });

  it("holds for a bubble's 1,000 devices", async () => {
    const add = async () =>
      gateway.alice.put(`/bubbles/full/devices/device/${(await newDoor()).id}`);

    ok(await gateway.alice.post('/bubbles', { name: 'full', attributes: { organization: 'o' } }));
    await fill(bubbleRecords, (bubble) => [{ ...bubble, devices: times(999, () => randomUUID()) }]);

    ok(await add());
    assertRefused(await add(), 400, /at most 1000 devices/);
    assert.equal((await stored(bubbleRecords))[0].devices.length, 1000);
  });

  it("holds for a user's 1,000 shares", async () => {
    const share = (door) => door.share({ to: { user: 'eve' }, actions: ['open'] });
    const [first, last, over] = [await newDoor(), await newDoor(), await newDoor()];

    ok(await share(first));
    await fill(shareRecords, (one) => times(998, () => ({ ...one, id: randomUUID() })));

    ok(await share(last));
    assertRefused(await share(over), 400, /a user has at most 1000 shares/);
    assert.deepEqual([await over.shares(), await over.opensFor(gateway.eve)], [[], false]);
  });

  it('holds for the 8 MiB that a tree retains', async () => {
    const hubs = await Promise.all(times(9, newDoor));
    const parties = hubs.map(({ id }) => ({ device: id }));
    const tree = { filter: 't/#', publishers: parties, subscribers: parties };
    ok(await gateway.bob.post('/mqtt/trees', tree));

    // A message counts as its payload, its topic and 256 bytes. Each has its own sender, whose rate it uses up.
    const retain = async (at, bytes) =>
      (await mqtt.connect(hubs[at])).publish(`t/${at}`, 'x'.repeat(bytes - 259), { retain: true });

    for (let at = 0; at < 8; at++) assert.equal(await retain(at, MIB - 100), true);
    assert.equal(await retain(8, 801), false);

    const { status } = ok(await gateway.alice.get(`/devices/${hubs[8].id}`));
    assert.match(status.refusal.cause, /at most 8388608 bytes/);
    assert.equal(await retain(8, 800), true);
  });

  it("holds for the 256 values on a guest's page", async () => {
    const door = await addDoor(gateway, gateway.eve);
    const share = { to: { guest: 'Kim' }, read: ['readings.all'], until: inHours(1) };
    const { url } = ok(await door.share(share));

    async function shownOf(count) {
      const all = Object.fromEntries(times(count, (at) => [`n${at}`, 'a-value']));
      ok(await gateway.callerWith(door.token).put('/readings', { all }));
      return (await send('GET', url)).text.match(/a-value/g).length;
    }

    assert.deepEqual([await shownOf(256), await shownOf(257)], [256, 256]);
  });

  it("charges the 330 KiB of a reading's history from the start", async () => {
    const used = async () => ok(await gateway.alice.get('/user/quota')).used.bytes;
    const meter = await addMeter(gateway);
    const before = await used();

    ok(await gateway.alice.put(meter.path, { readings: ['power', 'energy'] }));
    assert.equal(Math.round(((await used()) - before) / 1024), 330);
  });
});
