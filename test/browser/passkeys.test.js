import assert from 'node:assert/strict';
import { decodeJwt } from 'jose';
import { totpCode } from '../support/authenticator.js';
import { accessibilityFaults, fillLogin, useChromium } from '../support/chromium.js';
import { client, idOf, useGateway } from '../support/gateway.js';
import { ok } from '../support/http.js';
import { freePort } from '../support/processes.js';
import { authorizePath } from '../support/visitor.js';

describe('passkeys, with a virtual authenticator', () => {
  const newPage = useChromium();
  let issuer;
  let page;
  let device;

  const gateway = useGateway(
    async () => {
      const port = await freePort();
      issuer = `http://localhost:${port}`;
      return {
        port,
        issuer,
        registration: 'open',
        bootstrap: { clients: [client('rp', { redirectURI: `${issuer}/healthz` })] },
      };
    },
    { fresh: true },
  );

  const click = (name) =>
    page.getByRole('button', { name }).or(page.getByRole('link', { name })).click();
  const see = (text) => page.getByText(text).waitFor();
  const openApp = () =>
    page.goto(
      issuer +
        authorizePath({ client_id: 'rp', redirect_uri: `${issuer}/healthz`, scope: 'openid' }),
    );

  async function amr() {
    await page.waitForURL(/healthz\?code=/);
    const code = new URL(page.url()).searchParams.get('code');
    const form = { grant_type: 'authorization_code', code, redirect_uri: `${issuer}/healthz` };

    return decodeJwt(ok(await gateway.requestToken(form, 'rp')).id_token).amr;
  }

  beforeEach(async () => {
    page = await newPage({ viewport: { width: 320, height: 640 } });
    const cdp = await page.context().newCDPSession(page);
    await cdp.send('WebAuthn.enable');

    const options = {
      protocol: 'ctap2',
      transport: 'internal',
      hasResidentKey: true,
      hasUserVerification: true,
      isUserVerified: true,
    };
    const { authenticatorId } = await cdp.send('WebAuthn.addVirtualAuthenticator', { options });
    device = (command, more) => cdp.send(`WebAuthn.${command}`, { authenticatorId, ...more });

    await page.goto(`${issuer}/account/factors`);
    await fillLogin(page, 'alice');
    await click('Add a passkey instead');
    await see('Keep these recovery codes');
    await page.context().clearCookies();
  });

  it('sign in as the only factor', async () => {
    await openApp();
    await click('Use a passkey');
    assert.deepEqual(await amr(), ['hwk', 'user', 'mfa']);
  });

  it('are asked for after a password', async () => {
    await openApp();
    await fillLogin(page, 'alice');
    await see('One more step');
    await click('Use a passkey');
    assert.deepEqual(await amr(), ['pwd', 'hwk', 'user', 'mfa']);
  });

  it('are not enough alone when the device has not checked who holds it', async () => {
    await device('setResponseOverrideBits', { isBadUV: true });
    await page.goto(issuer);
    await click('Use a passkey');
    await see('does not open an active account');
  });

  it("refuse a bad signature, a used answer, and another user's passkey", async () => {
    await page.goto(issuer);
    const [sent] = await Promise.all([
      page.waitForRequest(/login\/passkey/),
      click('Use a passkey'),
    ]);
    await click('Sign out');
    assert.equal(
      (await page.request.post(sent.url(), { form: sent.postDataJSON() })).status(),
      403,
    );

    await device('setResponseOverrideBits', { isBogusSignature: true });
    await click('Use a passkey');
    await see('does not open an active account');
    await device('setResponseOverrideBits', {});

    await page.goto(`${issuer}/account/factors`);
    await fillLogin(page, 'eve');
    await page
      .getByLabel('Code from the app')
      .fill(totpCode(await page.locator('code').textContent()));
    await click('Add the app');
    await see('Keep these recovery codes');
    await page.context().clearCookies();

    // Alice's passkey answers the login page's challenge, and is sent as Eve's second factor.
    await page.goto(issuer);
    await fillLogin(page, 'eve');
    await see('One more step');
    await page.goto(`${issuer}/login`);
    await page
      .locator('[data-passkey]')
      .evaluate((form) => form.setAttribute('action', '/login/verify'));
    await click('Use a passkey');
    await see('does not open an active account');
  });

  for (const [when, change] of Object.entries({
    'she is disabled': () => gateway.bob.set(`/user/${idOf('alice')}`, 'active', false),
    'an admin resets her factors': () => gateway.bob.delete(`/user/${idOf('alice')}/factors`),
  })) {
    it(`stop working when ${when}`, async () => {
      ok(await change());
      await page.goto(issuer);
      await click('Use a passkey');
      await see('does not open an active account');
    });
  }

  it('are at most 20 for a user', async () => {
    async function addAnother() {
      // A device that holds one of hers would decline to make a second.
      await device('clearCredentials');
      await page.goto(`${issuer}/account/factors`);
      await click('Add a passkey');
    }

    await openApp();
    await click('Use a passkey');
    await amr();

    for (let held = 1; held < 20; held++) {
      await addAnother();
      await page.waitForURL(`${issuer}/account`);
    }
    await addAnother();
    await see('at most 20 passkeys');
  });

  it('have pages that fit a phone and pass axe', async () => {
    async function check() {
      await page.waitForLoadState();
      assert.equal(await page.evaluate('document.documentElement.scrollWidth'), 320);
      assert.deepEqual(await accessibilityFaults(page), []);
    }

    await page.goto(issuer);
    await fillLogin(page, 'alice');
    await see('One more step');
    await check();
    await click('Use a passkey');
    await see('You are signed in');

    for (const path of ['/account', '/account/factors', '/signup', '/login']) {
      await page.goto(issuer + path);
      await check();
    }
  });
});
