import assert from 'node:assert/strict';
import { collect } from '../../src/store/store.ts';
import { DAY, HOUR, SECOND, useClock } from '../support/clock.js';
import { copyable, fill, linksIn, markedIn, pageOf, wordsIn } from '../support/console.js';
import { idOf, passwordOf, useGateway } from '../support/gateway.js';
import { assertRefused, ok } from '../support/http.js';
import { formIn, signedIn, Visitor } from '../support/visitor.js';

const NEW_KEY = '/console/account/keys/new';

describe('my account', () => {
  const gateway = useGateway({}, { fresh: true });
  const clock = useClock();
  let alice;
  beforeEach(async () => {
    alice = await signedIn(gateway, 'alice');
  });

  const newKey = async (typed) =>
    gateway.callerWith(
      copyable(
        await fill(alice, NEW_KEY, { name: 'backup', 'scopes:entities:read': 'on', ...typed }),
        'API key',
      ),
    );

  it('saves a profile, and an address that she gives herself is not verified', async () => {
    await fill(alice, '/console/account', { 'a.name': 'Alice A', 'a.email': 'a@example.org' });
    const { name, email, email_verified } = ok(
      await gateway.send('GET', '/oauth2/userinfo', { token: gateway.alice.token }),
    );

    assert.deepEqual([name, email, email_verified], ['Alice A', 'a@example.org', false]);
  });

  it('changes the password, stays signed in, and ends her keys', async () => {
    const key = await newKey();
    const change = (typed) =>
      fill(alice, '/console/account/password', {
        old_password: passwordOf('alice'),
        password: 'a new password',
        again: 'a new password',
        ...typed,
      });

    assert.deepEqual(markedIn(await change({ old_password: 'wrong' })), ['old_password']);
    assert.deepEqual(markedIn(await change({ again: 'another' })), ['again']);
    assert.deepEqual(markedIn(await change({ password: 'short', again: 'short' })), ['password']);
    ok(await key.get('/entity/gateway'));

    assert.match(wordsIn(await change()), /password is changed/);
    assertRefused(await key.get('/entity/gateway'), 401);
    assert.match(wordsIn(await alice.open('/console/account/keys')), /You have no keys/);
  });

  it('lists her browsers, and signs one out', async () => {
    const phone = new Visitor(gateway, {
      'user-agent': 'Mozilla/5.0 (Android 15; Mobile) Gecko Firefox/140.0',
    });
    await phone.signIn('alice');
    const list = await alice.open('/console/account/browsers');
    assert.match(wordsIn(list), /Firefox on Android 127.0.0.1/);

    await fill(
      alice,
      linksIn(list).find((link) => link.endsWith('/end')),
    );
    assert.deepEqual([await phone.isSignedIn(), await alice.isSignedIn()], [false, true]);
  });

  it('gives a key its scopes and no more, until it expires', async () => {
    const key = await newKey({ days: '7' });

    ok(await key.get('/entity/gateway/self'));
    assertRefused(await key.post('/entity/device/lamp', { name: 'Lamp' }), 403, /entities:write/);
    assertRefused(await key.get('/user/keys'), 403, /manage/);
    assertRefused(await gateway.userInfo(key.token), 401);

    clock.move(7 * DAY - HOUR);
    ok(await key.get('/entity/gateway/self'));
    clock.move(2 * HOUR);
    assertRefused(await key.get('/entity/gateway/self'), 401);
  });

  it('ends a key that is revoked, or whose user is disabled or comes to need a factor', async () => {
    const [revoked, kept] = [await newKey(), await newKey({ name: 'kept' })];
    const { id } = ok(await gateway.alice.get('/user/keys')).find(({ name }) => name === 'backup');

    await fill(alice, `/console/account/keys/${id}/revoke`);
    assertRefused(await revoked.get('/group'), 401);

    ok(await gateway.bob.set(`/user/${idOf('alice')}`, 'role', 'nurse'));
    ok(await gateway.bob.put('/second-factor', { roles: ['nurse'] }));
    assertRefused(await kept.get('/group'), 401);
    ok(await gateway.bob.put('/second-factor', { roles: [] }));
    ok(await kept.get('/group'));

    for (const active of [false, true])
      ok(await gateway.bob.set(`/user/${idOf('alice')}`, 'active', active));
    assertRefused(await kept.get('/group'), 401);
  });

  it('refuses a key with no scope or no end, and stores only a hash', async () => {
    assert.deepEqual(markedIn(await fill(alice, NEW_KEY, { name: 'x' })), ['scopes:entities:read']);
    assert.deepEqual(
      markedIn(await fill(alice, NEW_KEY, { name: 'x', 'scopes:manage': 'on', days: '367' })),
      ['days'],
    );

    const { token } = await newKey();
    const records = await gateway.whileStopped((store) => collect(store.scan({ name: 'apiKeys' })));
    assert.deepEqual(
      [records.length, JSON.stringify(records).includes(token.slice(4))],
      [1, false],
    );
  });

  it('asks her to sign in again before a new key, or the end of her account', async () => {
    const { _csrf } = formIn(await alice.open('/')).fields;
    clock.move(11 * 60 * SECOND);

    for (const route of [
      NEW_KEY,
      '/console/account/delete',
      pageOf('user', idOf('Alice'), '/delete'),
    ]) {
      const form = { _csrf, name: 'x', 'scopes:manage': 'on', days: '1' };
      assert.equal(
        (await alice.follow(await alice.send('POST', route, { form }))).url.pathname,
        '/login',
      );
    }
    assert.deepEqual(ok(await gateway.alice.get('/user/keys')), []);
  });

  it('downloads her data, and nobody else’s', async () => {
    ok(
      await gateway.alice.post('/entity/device/lamp', {
        name: 'Lamp',
        credentials: { dropbox: 'hers' },
      }),
    );
    ok(await gateway.alice.post('/group', { group_name: 'family' }));
    ok(await gateway.eve.post('/entity/device/fan', { name: 'Fan' }));
    const { body, text } = await alice.open('/console/account/data/download');

    assert.deepEqual(
      body.entities.map(({ id }) => id),
      ['lamp', idOf('alice')],
    );
    assert.deepEqual(
      [body.entities[0].credentials, body.groups[0].group_name, body.apps[0].client_id],
      [{ dropbox: 'hers' }, 'family', 'app'],
    );
    assert.ok(body.activity.some(({ event }) => event === 'group.create'));
    assert.doesNotMatch(text, /eve!|argon2|formToken/);
    assertRefused(
      await (await gateway.callerFor('alice', 'manage')).get('/user/export'),
      403,
      /entities:read/,
    );
  });

  it('deletes her account, unless she is the last admin', async () => {
    assert.match(wordsIn(await fill(alice, '/console/account/delete')), /account is deleted/);
    assertRefused(await gateway.passwordGrant('alice'), 400);

    ok(await gateway.bob.delete(`/entity/user/${idOf('agile')}`));
    assertRefused(
      await fill(await signedIn(gateway, 'bob'), '/console/account/delete'),
      409,
      /last admin/,
    );
  });
});
