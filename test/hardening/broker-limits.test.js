// The MQTT broker's limits on sessions and waiting messages. They take thousands of clients to reach,
// so each is tried on the class that holds it.

import assert from 'node:assert/strict';
import { once } from 'node:events';
import { connect } from 'node:net';
import { setImmediate as nextTurn } from 'node:timers/promises';
import { Allowance } from '../../src/features/mqtt/broker/allowance.ts';
import { DeliveryQueue } from '../../src/features/mqtt/broker/delivery-queue.ts';
import { Listeners } from '../../src/features/mqtt/broker/listeners.ts';
import { patrol } from '../../src/features/mqtt/broker/patrol.ts';
import { Sessions } from '../../src/features/mqtt/broker/sessions.ts';
import { DAY, SECOND } from '../support/clock.js';
import { times } from './amounts.js';
import { useStoppedClock } from './stopped-clock.js';

const KIB = 1024;
const MIB = KIB * KIB;

/** A command that counts as `bytes`, of which 256 are the broker's own charge and one is the topic. */
const commandOf = (bytes = 300) => ({
  kind: 'command',
  topic: 't',
  payload: Buffer.alloc(bytes - 257),
});

/** Gives a session to a client that may read every command. `sent` holds what it is sent. */
function join(sessions, { uid = 'alice', kind = 'user', clientId = 'c' } = {}) {
  const caller = { uid, kind, domain: 'Default', namespace: '', scopes: ['entities:read'] };
  const fresh = { caller, device: () => ({ access: { may: () => true } }) };
  const rights = { caller, fresh, whileAway: () => rights };
  const client = { rights, gate: { on() {} }, unusedFilters: [], sent: [], isClosed: false };

  client.send = (packet) => client.sent.push(packet);
  client.close = () => Object.assign(client, { isClosed: true });

  const terms = { clientId, isPersistent: true };
  const { session } = sessions.claim({ caller, identity: uid }, terms, client);
  session.outbox.attach(client);
  return Object.assign(client, { session, leave: () => sessions.leave(session, client) });
}

describe("the limits on the MQTT broker's sessions", () => {
  const clock = useStoppedClock();
  let sessions;

  beforeEach(() => {
    sessions = new Sessions(2000);
  });

  const offer = ({ session }, count) => times(count, () => session.outbox.offer(commandOf(), 1));

  for (const [whose, limit, numbered] of [
    ['a device', 10, (at) => ({ kind: 'device', clientId: `c${at}` })],
    ['a user', 100, (at) => ({ clientId: `c${at}` })],
    ['the broker', 10_000, (at) => ({ uid: `user ${at}` })],
  ]) {
    it(`give ${whose} ${limit}, and one more only in place of the one that left first`, () => {
      const clients = times(limit, (at) => join(sessions, numbered(at)));
      assert.throws(() => join(sessions, numbered(limit)), {
        message: `${whose} has at most ${limit} connections`,
      });
      assert.equal(sessions.all().length, limit);

      clients[5].leave();
      clock.pass(1);
      clients[2].leave();
      join(sessions, numbered(limit));

      const isKept = (at) => sessions.all().includes(clients[at].session);
      assert.deepEqual([isKept(5), isKept(2), sessions.all().length], [false, true, limit]);
    });
  }

  it('keep a session for 24 hours after its client left', async () => {
    join(sessions).leave();

    clock.pass(DAY);
    await patrol(sessions);
    assert.equal(sessions.all().length, 1);

    clock.pass(1);
    await patrol(sessions);
    assert.equal(sessions.all().length, 0);
  });

  it('keep a command for 10 minutes', () => {
    function deliveredAfter(ms) {
      const terms = { clientId: `away for ${ms}` };
      const client = join(sessions, terms);
      client.leave();
      offer(client, 1);

      clock.pass(ms);
      return join(sessions, terms).sent.length;
    }

    assert.deepEqual([deliveredAfter(600 * SECOND), deliveredAfter(600 * SECOND + 1)], [1, 0]);
  });

  it('send 64 messages, and the next once one is acknowledged', () => {
    const client = join(sessions);
    offer(client, 66);
    assert.equal(client.sent.length, 64);

    client.session.outbox.acknowledge(client.sent[0].messageId);
    assert.equal(client.sent.length, 65);
  });

  it('close a connection that takes no message for more than 30 seconds, and say why', async () => {
    const causes = [];
    const refusals = { note: (_caller, { cause }) => causes.push(cause) };
    const client = join(sessions);
    offer(client, 65);

    clock.pass(30 * SECOND);
    await patrol(sessions, refusals);
    assert.equal(client.isClosed, false);

    clock.pass(1);
    await patrol(sessions, refusals);
    assert.deepEqual([client.isClosed, causes], [true, ['it took no message for 30 seconds']]);
  });

  it("take a second's packets at once, and make the next one wait", () => {
    const allowance = new Allowance(2000);

    // A quiet minute earns no more than a second's packets.
    clock.pass(60 * SECOND);
    for (let packet = 0; packet < 2000; packet++) {
      assert.equal(allowance.waitMs(), 0);
      allowance.spend(1);
    }
    assert.equal(allowance.waitMs(), 1);
  });
});

describe('the limits on messages that wait for a subscriber', () => {
  /** The places of the messages that a queue keeps, while other queues hold `elsewhere` bytes. */
  function keptOf(sizes, elsewhere = 0) {
    const total = { bytes: elsewhere };
    const queue = new DeliveryQueue(total);
    for (const [at, bytes] of sizes.entries()) queue.push({ at, message: commandOf(bytes) });

    const kept = queue.takeAll().map(({ at }) => at);
    assert.equal(total.bytes, elsewhere);
    return kept;
  }

  // biome-ignore format: a table
  const LIMITS = [
    ['the number in one queue', 10_000, (n) => [times(n, () => 300)]],
    ['the bytes in one queue', 4 * MIB, (n) => [[MIB, MIB, MIB, n - 3 * MIB]]],
    ['the bytes in all queues', 64 * MIB, (n) => [[MIB, MIB], n - 2 * MIB]],
    ['the bytes in one queue while all are full', 16 * KIB, (n) => [[KIB, n - KIB], 64 * MIB]],
  ];

  for (const [what, limit, filling] of LIMITS) {
    it(`hold for ${what}: ${limit} is kept, and one more drops the oldest message`, () => {
      const placesOf = (amount) => [...filling(amount)[0].keys()];

      assert.deepEqual(keptOf(...filling(limit)), placesOf(limit));
      assert.deepEqual(keptOf(...filling(limit + 1)), placesOf(limit + 1).slice(1));
    });
  }
});

describe('the limit on MQTT connections that have not signed in', () => {
  const accepted = [];
  const listeners = new Listeners((socket) => accepted.push(socket));
  const clients = [];

  before(() => listeners.open({ host: '127.0.0.1', port: 0 }));
  after(() => {
    for (const client of clients) client.destroy();
    return listeners.close();
  });

  async function closedAfter(count) {
    const added = times(count, () => connect(listeners.ports.port, '127.0.0.1'));
    clients.push(...added);
    await Promise.all(added.map((client) => once(client, 'connect')));

    while (accepted.length < clients.length) await nextTurn();
    return accepted.flatMap(({ destroyed }, at) => (destroyed ? [at] : []));
  }

  it('keeps 1,024 from one address, and closes the oldest for one more', async () => {
    assert.deepEqual(await closedAfter(1024), []);
    assert.deepEqual(await closedAfter(1), [0]);
  });
});
