// How long a caller must wait, and how long the server waits or works for one, each at its boundary.

import assert from 'node:assert/strict';
import { generateKeyPairSync } from 'node:crypto';
import { fetchCredential, proveAttributes } from '../../src/client/index.ts';
import { takePage } from '../../src/directory/policies/search-pages.ts';
import { Keyring } from '../../src/directory/secrets/keyring.ts';
import { BOTH_WAYS, METADATA } from '../support/assistants.js';
import { DAY, HOUR, SECOND } from '../support/clock.js';
import { LOOPBACK_ALLOWED, ngsiClient } from '../support/context.js';
import { answerWith, registration, useProviders } from '../support/context-provider.js';
import { lock, write } from '../support/flows.js';
import { useGateway } from '../support/gateway.js';
import { assertRefused, ok } from '../support/http.js';
import { askToJoin, pollToJoin } from '../support/joining.js';
import { reply, useMailServer } from '../support/mail.js';
import { times } from './amounts.js';
import { useStoppedClock } from './stopped-clock.js';

describe('each stated limit on waiting', () => {
  const smtp = useMailServer();
  const startProvider = useProviders();
  const gateway = useGateway(() => ({
    ...BOTH_WAYS,
    ...LOOPBACK_ALLOWED,
    mail: smtp.settings,
    features: { privacy: true },
  }));
  const clock = useStoppedClock();

  it('lets a device poll a second early, and adds 5 seconds for a poll that is earlier', async () => {
    const codes = ok(await askToJoin(gateway));

    for (const [ms, error] of [
      [0, 'authorization_pending'],
      [4000, 'authorization_pending'],
      [3999, 'slow_down'],
      [9000, 'authorization_pending'],
      [8999, 'slow_down'],
    ]) {
      clock.pass(ms);
      assert.equal((await pollToJoin(gateway, codes)).body.error, error, `after ${ms} ms`);
    }
  });

  it('doubles the wait after ten registrations, up to 64 seconds', async () => {
    const register = () => gateway.send('POST', '/oauth2/register', { json: METADATA });
    for (let count = 0; count < 10; count++) assert.equal((await register()).status, 201);

    for (const seconds of [2, 4, 8, 16, 32, 64, 64, 64]) {
      clock.pass(seconds * SECOND - 1);
      assertRefused(await register(), 429);
      clock.pass(1);
      assert.equal((await register()).status, 201);
    }
  });

  it('starts no further call to a provider once a query has waited 2 seconds', async () => {
    const alice = ngsiClient(gateway, await gateway.callerFor('alice'));
    const provider = await startProvider();

    // One call asks about 100 entities, so the last room needs a second call.
    const rooms = times(101, (at) => `room${at}`);
    for (const some of [rooms.slice(0, 100), rooms.slice(100)])
      await alice.ask('registerContext', registration(some, ['noise'], provider.address));

    async function callsIfEachTakes(ms) {
      provider.handle = (_req, res) => {
        clock.pass(ms);
        res.end(answerWith({}));
      };
      const query = { entities: [{ id: '^room', isPattern: 'true' }], attributes: ['noise'] };

      await alice.ask('queryContext', query, '?limit=200');
      return provider.requests.splice(0).length;
    }

    assert.equal(await callsIfEachTakes(1999), 2);
    assert.equal(await callsIfEachTakes(2000), 1);
  });

  for (const [what, count, msEach, isCutShort] of [
    ['looks at 1,000 entities', 1000, 0, false],
    ['stops before the 1,001st entity', 1001, 0, true],
    ['goes on after 2 seconds exactly', 2, 2000, false],
    ['stops after more than 2 seconds', 2, 2001, true],
  ]) {
    it(`gives a search a page that ${what}`, async () => {
      let examined = 0;

      async function examine() {
        examined++;
        clock.pass(msEach);
      }
      const candidates = () => times(count, (at) => ({ position: String(at), examine }));
      const { next } = await takePage(new Keyring('a secret'), { identity: what, candidates }, {});

      assert.equal(next !== undefined, isCutShort);
      assert.equal(examined, isCutShort ? count - 1 : count);
    });
  }

  it('sends a mail that has waited just under a day, and not one that has waited longer', async () => {
    const admin = await gateway.callerFor('bob');
    const invite = async (email) =>
      ok(await admin.post('/user/invitations', { email, send: true }));

    smtp.refuse = () => reply(451, 'try later');
    await invite('older@example.org');
    clock.pass(2 * SECOND);
    await invite('newer@example.org');

    // The restart ends any attempt that is under way, and has the outbox read at once.
    await gateway.close();
    smtp.refuse = () => undefined;
    clock.pass(DAY - SECOND);
    await gateway.start();

    assert.deepEqual((await smtp.next()).recipients, ['newer@example.org']);
  });

  describe('for an anonymous credential', () => {
    const newCredential = async () =>
      fetchCredential(gateway.url, (await gateway.callerFor('bob')).token);

    /** Makes a proof now, and gives a function that presents it. */
    async function prove(credential) {
      const { challenge } = ok(await gateway.send('POST', '/api/v1/privacy/challenges'));
      const del = generateKeyPairSync('ed25519').publicKey.export({ format: 'jwk' });
      const request = { de: 'door', type: 'device', ar: [{ ac: 'open', re: '*' }], del };
      const proof = await proveAttributes(credential, { show: ['role'], challenge, request });

      return () =>
        gateway.send('POST', '/api/v1/privacy/capabilities', { json: { proof, request } });
    }

    before(async () => {
      const alice = await gateway.callerFor('alice');
      const policy = [write(lock('attrEq', 'role', 'admin'))];

      ok(await alice.post('/entity/device/door', { name: 'door' }));
      ok(await alice.put('/pap/device/door/actions.open', { policy }));
    });

    it('keeps a challenge for two minutes', async () => {
      const credential = await newCredential();
      const [first, second] = [await prove(credential), await prove(credential)];

      clock.pass(120 * SECOND - 1);
      ok(await first());
      clock.pass(1);
      assertRefused(await second(), 403, /challenge/);
    });

    // Midnight is on the store's clock, which can lead `Date.now` by a few milliseconds.
    it('keeps one that was issued at midnight for 48 hours', async () => {
      clock.pass(DAY - (Date.now() % DAY));
      const credential = await newCredential();

      clock.pass(48 * HOUR - SECOND);
      const present = await prove(credential);
      ok(await present());

      clock.pass(SECOND);
      assertRefused(await present(), 403, /credential has expired/);
    });
  });
});
