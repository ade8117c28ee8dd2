import assert from 'node:assert/strict';
import { phoneRecords } from '../../../src/features/phones/phone-records.ts';
import { pushSubscriptionRecords } from '../../../src/features/phones/push/records.ts';
import { sessionRecords } from '../../../src/login/session-records.ts';
import { collect } from '../../../src/store/store.ts';
import { fill, wordsIn } from '../../support/console.js';
import { LOOPBACK_ALLOWED } from '../../support/context.js';
import { lock, write } from '../../support/flows.js';
import { CALLBACK, idOf, useGateway } from '../../support/gateway.js';
import { assertRefused, ok } from '../../support/http.js';
import { PHONES, pairPhone } from '../../support/phones.js';
import { turnOnPush } from '../../support/push.js';
import { usePushService } from '../../support/push-service.js';
import { formIn, signedIn, Visitor } from '../../support/visitor.js';

describe('a paired phone', () => {
  const gateway = useGateway(LOOPBACK_ALLOWED, { fresh: true });
  const service = usePushService();
  const ALICE = `/user/${idOf('alice')}`;
  let desk;
  let phone;
  let device;

  beforeEach(async () => {
    desk = await signedIn(gateway, 'alice');
    phone = await pairPhone(gateway, desk, { name: 'Pocket' });
    device = `/device/${phone.id}`;
  });

  async function removeByApi() {
    assert.equal((await gateway.alice.delete(`/phones/${phone.id}`)).status, 204);
  }

  async function moveIntoCommunity() {
    const { alice } = gateway;
    const path = `/communities/${ok(await alice.post('/communities', { name: 'street' })).id}`;

    ok(await alice.put(`${path}/members/eve`, { roles: ['owner'] }));
    ok(await alice.put(`${path}/entities${device}`));
    return path;
  }

  const endings = {
    'is removed in the console': () => fill(desk, `${PHONES}/${phone.id}/remove`),
    'is removed through the API': removeByApi,
    'is removed after it has signed out': async () => {
      await phone.submit(await phone.open('/'));
      await removeByApi();
    },
    'has its device deleted': async () => ok(await gateway.bob.delete(`/entity${device}`)),
    'has its owner deleted': async () => ok(await gateway.bob.delete(`/entity${ALICE}`)),
    'has its device handed over': async () =>
      ok(
        await gateway.alice.put(`${await moveIntoCommunity()}/entities${device}/owner`, {
          owner: 'eve',
        }),
      ),
    'has its device deleted with a community': async () =>
      ok(await gateway.alice.delete(await moveIntoCommunity())),
  };

  for (const [how, end] of Object.entries(endings)) {
    it(`loses its sign-in, its tokens, its pushes and its secret when it ${how}`, async () => {
      const { secret } = ok(await gateway.alice.post('/devices', { id: phone.id }));
      const { code } = await phone.authorize({ scope: 'openid offline_access' });
      const grant = { grant_type: 'authorization_code', code, redirect_uri: CALLBACK };
      const { access_token } = ok(await gateway.requestToken(grant));
      await turnOnPush(phone, service);

      await end();

      assert.equal((await gateway.introspect(access_token)).active, false);
      assertRefused(await gateway.callerWith(secret).put('/readings', { battery: 1 }), 401);
      assertRefused(await phone.report({ battery: 1 }), 403, /not a paired phone/);
      assert.equal(await phone.isSignedIn(), false);

      await gateway.whileStopped(async (store) => {
        assert.deepEqual(await collect(store.scan(phoneRecords)), []);
        assert.deepEqual(await collect(store.scan(pushSubscriptionRecords)), []);
        assert.ok(!(await collect(store.scan(sessionRecords))).some(({ data }) => data.isPaired));
      });
    });
  }

  it('is not inherited by an admin', async () => {
    ok(await gateway.bob.delete(`/entity${ALICE}`));
    assertRefused(await gateway.bob.get(`/entity${device}`), 404);
  });

  it('can be removed even where a rule keeps its device', async () => {
    ok(await gateway.alice.put(`/pap${device}/actions.self`, { policy: [write(lock('closed'))] }));
    await removeByApi();

    assert.equal(await phone.isSignedIn(), false);
    ok(await gateway.alice.get(`/entity${device}`));
  });

  it('can remove itself', async () => {
    const page = await fill(phone, `${PHONES}/${phone.id}/remove`);

    assert.match(wordsIn(page), /Pair this phone with a code/);
    assert.deepEqual(ok(await gateway.alice.get('/phones')), []);
  });

  it('goes on working in a community', async () => {
    await moveIntoCommunity();

    assert.equal((await phone.report({ battery: 1 })).status, 204);
    await removeByApi();
    assert.equal(await phone.isSignedIn(), false);
  });

  it('is shut out while its device is disabled', async () => {
    ok(await gateway.bob.set(device, 'active', false));
    assert.equal(await phone.isSignedIn(), false);

    ok(await gateway.bob.set(device, 'active', true));
    assert.equal(await phone.isSignedIn(), true);
  });

  it('is listed as signed out after a change of password', async () => {
    ok(await gateway.bob.set(ALICE, 'password', 'quite another password'));
    const { access_token } = ok(await gateway.passwordGrant('alice', 'quite another password'));
    const [{ name, signedIn }] = ok(await gateway.callerWith(access_token).get('/phones'));

    assert.deepEqual([name, signedIn, await phone.isSignedIn()], ['Pocket', false, false]);
  });

  it('is neither listed nor removed by another user, a narrow token or a device', async () => {
    const { secret } = ok(await gateway.alice.post('/devices', { id: phone.id }));

    for (const other of [gateway.eve, gateway.bob]) {
      assert.deepEqual(ok(await other.get('/phones')), []);
      assertRefused(await other.delete(`/phones/${phone.id}`), 404);
    }
    for (const caller of [
      await gateway.callerFor('alice', 'entities:read entities:write'),
      gateway.callerWith(secret),
    ]) {
      assertRefused(await caller.get('/phones'), 403);
      assertRefused(await caller.delete(`/phones/${phone.id}`), 403);
    }
    assert.equal(await phone.isSignedIn(), true);
  });

  it('is the only browser that reports its readings, and only from its own pages', async () => {
    const values = '{"battery": 1}';
    const { _csrf } = formIn(await desk.open('/')).fields;

    for (const browser of [desk, phone, new Visitor(gateway)])
      assertRefused(
        await browser.send('POST', '/phone/readings', { form: { values, _csrf } }),
        403,
      );
    assert.equal(ok(await gateway.alice.get(`/entity${device}`)).readings, undefined);
  });

  it('is told what is wrong with a report', async () => {
    assertRefused(await phone.report([1]), 400, /JSON object/);
    assertRefused(await phone.report({ 'a/b': 1 }), 400, /cannot name a reading/);
    assertRefused(await phone.postForm('/phone/readings', { values: '{' }), 400, /not valid JSON/);
  });
});

describe('with the feature phones off', () => {
  const gateway = useGateway({ features: { phones: false } });

  it('there are no routes, no tab, no manifest and no service worker', async () => {
    const alice = await signedIn(gateway, 'alice');

    assertRefused(await gateway.alice.get('/phones'), 404);
    for (const route of ['/phone/pair', '/phone/manifest.webmanifest', '/console/phone', PHONES])
      assertRefused(await alice.open(route), 404);
    for (const route of ['/login', '/console/home', '/console/account'])
      assert.doesNotMatch((await alice.open(route)).text, /phone|manifest|web-app/i);
  });
});
