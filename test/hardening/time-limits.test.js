// How long links, codes and records last, and how fast allowances refill, each to the millisecond.

import assert from 'node:assert/strict';
import { WrongLinks } from '../../src/directory/policies/shares/wrong-links.ts';
import { allow, ask, BOTH_WAYS, METADATA, useDocuments } from '../support/assistants.js';
import { DAY, HOUR, SECOND } from '../support/clock.js';
import { fill } from '../support/console.js';
import { idOf, useGateway, user } from '../support/gateway.js';
import { addMeter } from '../support/history.js';
import { assertRefused, ok } from '../support/http.js';
import { askToJoin, pollToJoin } from '../support/joining.js';
import { useMailServer } from '../support/mail.js';
import { claimCode, pairPhone, showCode } from '../support/phones.js';
import { formIn, signedIn, Visitor } from '../support/visitor.js';
import { useStoppedClock } from './stopped-clock.js';

const MINUTE = 60 * SECOND;
const HOOKS_TOKEN = 'the-secret-of-the-hooks';

describe('each stated time limit', () => {
  const smtp = useMailServer();
  const documents = useDocuments();
  const gateway = useGateway(() => ({
    ...BOTH_WAYS,
    mail: smtp.settings,
    trustProxy: true,
    brokerHooks: { token: HOOKS_TOKEN },
  }));
  const clock = useStoppedClock();
  let made = 0;

  const newAddress = () => ({ 'x-forwarded-for': `192.0.2.${++made}` });
  const stranger = () => new Visitor(gateway, newAddress());
  const opens = async (page) => (await page).status === 200;
  const register = (headers = newAddress()) =>
    gateway.send('POST', '/oauth2/register', { json: METADATA, headers });

  /** Adds a user whose address is written by `writer`, and is verified if that is an admin. */
  async function userWithAddress(writer) {
    const name = `user${++made}`;
    const admin = await gateway.callerFor('bob');
    ok(await admin.post('/user', user(name)));

    const by = writer === 'admin' ? admin : await gateway.callerFor(name);
    ok(await by.set(`/user/${idOf(name)}`, 'email', `${name}@example.org`));
    return name;
  }

  // Each of these starts something, and gives a function that tells whether it still holds.

  async function pairingCode() {
    const { code } = await showCode(await signedIn(gateway, made++ % 2 ? 'alice' : 'eve'));
    return async () => (await claimCode(stranger(), code)).number !== undefined;
  }

  async function phoneSignIn() {
    const phone = await pairPhone(gateway);
    return () => phone.isSignedIn();
  }

  async function requestToJoin() {
    const codes = ok(await askToJoin(gateway));
    return async () => (await pollToJoin(gateway, codes)).body.error !== 'expired_token';
  }

  async function resetLink() {
    await fill(stranger(), '/login/forgot', { username: await userWithAddress('admin') });
    const { link } = await smtp.next();
    return () => opens(stranger().open(link));
  }

  async function verificationLink() {
    const name = await userWithAddress('user');
    const visitor = await signedIn(gateway, name);
    await visitor.submit(await visitor.open('/console/account'));

    const { link } = await smtp.next();
    return async () => opens((await signedIn(gateway, name)).open(link));
  }

  async function waitForVerificationLink() {
    const name = await userWithAddress('user');

    async function isRefused() {
      const visitor = await signedIn(gateway, name);
      const { status } = await visitor.submit(await visitor.open('/console/account'));

      if (status !== 429) await smtp.next();
      return status === 429;
    }

    for (let count = 0; count < 3; count++) assert.equal(await isRefused(), false);
    return isRefused;
  }

  async function uploadedUsers() {
    const name = `admin${++made}`;
    ok(await (await gateway.callerFor('bob')).post('/user', user(name, { role: 'admin' })));
    const admin = await signedIn(gateway, name);

    const body = new FormData();
    body.set('_csrf', formIn(await admin.open('/')).fields._csrf);
    body.set('file', new Blob(['user\nada\n']), 'users.csv');

    const { location } = await admin.send('POST', '/console/users/import', { body });
    return () => opens(admin.open(location.href));
  }

  async function valueInHistory() {
    const meter = await addMeter(gateway, ['power'], await gateway.callerFor('alice'));
    await meter.report({ power: 1 });

    return async () => (await meter.values(await gateway.callerFor('alice'))).power.length === 1;
  }

  async function waitForNotice() {
    const eve = await gateway.callerFor('eve');
    const { id: entity, report } = await addMeter(gateway, [], eve);
    await report({ power: 0 });

    const when = { entity, attribute: 'power', op: 'eq', value: 1 };
    const { id } = ok(await eve.post('/connections', { name: 'On', when, do: { notify: true } }));

    async function noticesAfterSwitching() {
      for (const power of [1, 0]) await report({ power });
      const { delivery } = ok(await eve.get('/connections')).find((one) => one.id === id);
      return delivery.sent + delivery.waiting + delivery.dropped;
    }

    for (let count = 1; count <= 5; count++) assert.equal(await noticesAfterSwitching(), count);
    return async () => (await noticesAfterSwitching()) === 5;
  }

  async function waitingApp() {
    const { client_id } = (await register()).body;
    return async () => opens(ask(await signedIn(gateway, 'alice'), client_id));
  }

  const cachedDocument = (headers) => async () => {
    const url = documents.add({}, headers);
    await ask(stranger(), url);

    return async () => {
      await ask(stranger(), url);
      return documents.fetchesOf(url) === 1;
    };
  };

  // biome-ignore format: a table
  const LIMITS = [
    ['a pairing code', 5 * MINUTE, pairingCode],
    ['a phone’s sign-in', 365 * DAY, phoneSignIn],
    ['a request to join', 10 * MINUTE, requestToJoin],
    ['a mailed link to reset a password', HOUR, resetLink],
    ['a link to verify an address', DAY, verificationLink],
    ['the wait for a fourth such link', 45 * MINUTE, waitForVerificationLink],
    ['an uploaded file of users', 30 * MINUTE, uploadedUsers],
    ['a value in a history', 7 * DAY, valueInHistory],
    ['the wait for a connection’s sixth notice', 5 * MINUTE, waitForNotice],
    ['an app that nobody has allowed', DAY, waitingApp],
    ['an app’s document with a short max-age', MINUTE, cachedDocument({ 'cache-control': 'max-age=59' })],
    ['an app’s document with no max-age', 5 * MINUTE, cachedDocument({})],
    ['an app’s document with a long max-age', HOUR, cachedDocument({ 'cache-control': 'max-age=3601' })],
  ];

  for (const [what, ms, start] of LIMITS) {
    it(`holds for ${what}: ${ms / SECOND} seconds`, async () => {
      // Trying a thing can use it up, so each side of the limit has its own.
      const [first, second] = [await start(), await start()];

      clock.pass(ms - 1);
      assert.equal(await first(), true);
      clock.pass(2);
      assert.equal(await second(), false);
    });
  }

  // The next two are renewed at most once a day, so each is last used just before it is due for that.

  it('keeps a client id at another broker for 30 days after its last use, and at most a day more', async () => {
    const { secret } = ok(await (await gateway.callerFor('alice')).post('/devices', { id: 'd' }));

    async function allows(hook, clientid, more) {
      const request = { token: HOOKS_TOKEN, json: { username: 'd', clientid, ...more } };
      const answer = await gateway.send('POST', `/broker-hooks/emqx/${hook}`, request);
      return ok(answer).result === 'allow';
    }
    const publishes = (id) =>
      allows('authorize', id, { action: 'publish', topic: 'devices/d/readings' });

    for (const id of ['d/used', 'd/idle']) await allows('authenticate', id, { password: secret });
    clock.pass(DAY - 1);
    assert.equal(await publishes('d/used'), true);

    clock.pass(30 * DAY);
    assert.equal(await publishes('d/used'), true);
    clock.pass(2);
    assert.equal(await publishes('d/idle'), false);
  });

  it('keeps an allowed app for 90 days after its last token, and at most a day more', async () => {
    const use = async (id) => allow(gateway, await signedIn(gateway, 'alice'), id);
    const newApp = async () => (await register()).body.client_id;

    // Allowing a new app removes the unused ones.
    async function stays(id) {
      await use(await newApp());
      return opens((await gateway.callerFor('bob')).get(`/entity/client/${id}`));
    }

    const id = await newApp();
    await use(id);
    clock.pass(DAY - 1);
    await use(id);

    clock.pass(90 * DAY);
    assert.equal(await stays(id), true);
    clock.pass(2);
    assert.equal(await stays(id), false);
  });

  it('lets one address register 10 apps, and then makes it wait', async () => {
    const from = newAddress();
    for (let count = 0; count < 10; count++) assert.equal((await register(from)).status, 201);

    clock.pass(2 * SECOND - 1);
    assertRefused(await register(from), 429);
    clock.pass(1);
    assert.equal((await register(from)).status, 201);
  });

  it('doubles the wait after ten wrong guest links, up to 15 minutes', () => {
    const links = new WrongLinks();
    let now = 0;
    for (let count = 0; count < 10; count++) links.count('address', now);

    for (const seconds of [2, 4, 8, 16, 32, 64, 128, 256, 512, 900, 900]) {
      now += seconds * SECOND;
      assert.throws(() => links.count('address', now - 1), /try again in 1 second/);
      links.count('address', now);
    }
  });
});
