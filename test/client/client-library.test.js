import assert from 'node:assert/strict';
import { join } from 'node:path';
import { build } from 'esbuild';
import express from 'express';
import * as library from 'lockgate/client';
import { HOUR, useClock } from '../support/clock.js';
import { newProver } from '../support/dpop.js';
import { newFolder, projectRoot } from '../support/folders.js';
import { basicOf, CALLBACK, client, idOf, secretOf, useGateway } from '../support/gateway.js';
import { assertRefused, ok, send } from '../support/http.js';
import { startLocalServer } from '../support/local-server.js';
import { startNode } from '../support/processes.js';
import { signedIn } from '../support/visitor.js';

const { LockgateClient, requireToken } = library;

describe('lockgate/client', () => {
  const clock = useClock();
  const gateway = useGateway({ bootstrap: { clients: [client('other')] } }, { fresh: true });
  const optionsOf = (clientId) => ({
    issuer: `${gateway.url}/`,
    clientId,
    clientSecret: secretOf(clientId),
  });
  let app;

  beforeEach(() => {
    app = new LockgateClient(optionsOf('app'));
  });

  it('exports what it documents', () => {
    assert.deepEqual(Object.keys(library), [
      'EncryptionError',
      'LockgateClient',
      'LockgateError',
      'decryptAttribute',
      'decryptWith',
      'encryptAttribute',
      'encryptFor',
      'fetchAttributeKey',
      'fetchCredential',
      'fetchPrivacyParameters',
      'fetchTrust',
      'proveAttributes',
      'proveCapability',
      'requestAnonymously',
      'requireToken',
      'verifyCapability',
    ]);
  });

  it('loads when an app bundles it as CommonJS', async () => {
    const outfile = join(newFolder(), 'app.cjs');
    const contents =
      "import { verifyCapability } from 'lockgate/client'; console.log(verifyCapability({}, { keys: [] }).failed);";

    await build({
      stdin: { contents, resolveDir: projectRoot },
      outfile,
      bundle: true,
      platform: 'node',
    });
    assert.equal((await startNode([outfile]).ended).stdout, 'signature\n');
  });

  it('signs a user in, refreshes and revokes', async () => {
    const pending = app.beginSignIn(CALLBACK);
    const { location } = await (await signedIn(gateway, 'alice')).open(pending.url);

    await assert.rejects(app.finishSignIn(app.beginSignIn(CALLBACK), location), /began here/);
    const first = await app.finishSignIn(pending, location.pathname + location.search);
    const { access_token, refresh_token } = await app.refresh(first.refresh_token);
    assert.equal((await app.userInfo(access_token)).preferred_username, 'alice');

    await app.revoke(refresh_token);
    assert.equal(await app.introspect(access_token), undefined);
    await assert.rejects(app.refresh(refresh_token), {
      name: 'LockgateError',
      status: 400,
      code: 'invalid_grant',
    });
  });

  it('pairs a device', async () => {
    const pairing = await app.beginPairing('openid');
    const alice = await signedIn(gateway, 'alice');
    const waiting = app.finishPairing({ ...pairing, interval: 1 });

    await alice.submit(await alice.open(pairing.verification_uri_complete));
    assert.equal((await app.introspect((await waiting).access_token)).username, 'alice');
  });

  it('works on entities as itself, and renews its token', async () => {
    const entities = app.entities();
    const id = 'a/b?c';

    await entities.create('sensor', id, { name: 'Odd' });
    const sensor = await entities.setAttribute('/sensor', id, 'place.floor', 2);
    assert.deepEqual([sensor.id, sensor.owner], [id, idOf('bob')]);
    assert.deepEqual(await entities.search({ 'place.floor': 2 }), [sensor]);

    clock.move(2 * HOUR);
    assert.deepEqual(await entities.get('sensor', id), sensor);
    assert.deepEqual((await entities.deleteAttribute('sensor', id, 'place.floor')).place, {});
    await assert.rejects(entities.deleteAttribute('sensor', id, '..'), TypeError);

    await entities.delete('sensor', id);
    assert.deepEqual(await entities.list('sensor'), []);
  });

  it('works on entities as a user, and never falls back to its own rights', async () => {
    await assert.rejects(app.entities(gateway.eve.token).delete('gateway', 'self'), {
      status: 403,
      message: /may not write/,
    });
    assert.throws(() => app.entities(undefined), TypeError);
  });

  describe('requireToken', () => {
    let server;
    const get = (path, options) => send('GET', server.url + path, options);
    const tokenOf = async (id, scope) =>
      (await new LockgateClient(optionsOf(id)).clientCredentials(scope)).access_token;

    beforeEach(async () => {
      const routes = express().set('env', 'test');
      server = await startLocalServer(routes);

      const guard = (path, more) =>
        routes.get(
          path,
          requireToken({ ...optionsOf('app'), origin: server.url, ...more }),
          (req, res) => res.json(req.lockgate),
        );
      guard('/own');
      guard('/shared', { apps: ['other'] });
      guard('/scoped', { scope: 'profile email' });
    });
    afterEach(() => server.close());

    it('lets in a live token of this app, and tells the route whose it is', async () => {
      const { token } = gateway.alice;
      assert.equal(ok(await get('/own', { token })).username, 'alice');

      await app.revoke(token);
      assertRefused(await get('/own', { token }), 401, /invalid_token/);
      assert.equal((await get('/own')).headers.get('www-authenticate'), 'Bearer');
    });

    it("refuses another app's token unless that app is named, and any other kind of token", async () => {
      const token = await tokenOf('other');
      const { refresh_token, id_token } = ok(await gateway.passwordGrant('alice'));

      for (const wrong of [token, refresh_token, id_token])
        assertRefused(await get('/own', { token: wrong }), 401);
      ok(await get('/shared', { token }));
    });

    it('needs every scope that it names', async () => {
      assertRefused(
        await get('/scoped', { token: await tokenOf('app', 'profile') }),
        403,
        /insufficient_scope/,
      );
      ok(await get('/scoped', { token: await tokenOf('app', 'email profile') }));
    });

    it('takes a bound token only with a new proof by its key', async () => {
      const prover = await newProver();
      const { access_token: token } = ok(
        await gateway.send('POST', '/oauth2/token', {
          basic: basicOf('app'),
          form: { grant_type: 'client_credentials' },
          headers: { dpop: await prover.prove('POST', `${gateway.url}/oauth2/token`) },
        }),
      );
      const provenBy = async (key) => ({
        headers: {
          authorization: `DPoP ${token}`,
          dpop: await key.prove('GET', `${server.url}/own`, { token }),
        },
      });

      const proven = await provenBy(prover);
      ok(await get('/own?a=b', proven));
      for (const options of [proven, { token }, await provenBy(await newProver())]) {
        assertRefused(await get('/own', options), 401);
      }
    });

    it('lets nobody in while the server is away', async () => {
      await gateway.close();
      assertRefused(await get('/own', { token: gateway.alice.token }), 503);
    });
  });
});
