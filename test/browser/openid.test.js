import assert from 'node:assert/strict';
import jsQR from 'jsqr';
import { accessibilityFaults, fillLogin, useChromium } from '../support/chromium.js';
import { basicOf, client, useGateway } from '../support/gateway.js';
import { ok } from '../support/http.js';
import { startLocalServer } from '../support/local-server.js';
import { authorizePath } from '../support/visitor.js';

describe('OpenID pages, in a browser', () => {
  const newPage = useChromium();
  let app;
  let callback;

  const gateway = useGateway(async () => {
    app = await startLocalServer();
    callback = `http://app.test:${app.port}/callback`;
    return { bootstrap: { clients: [client('rp', { redirectURI: callback })] } };
  });
  after(() => app.close());

  it("take another site's POST without losing the sign-in, and post the answer back", async () => {
    const fields = {
      client_id: 'rp',
      redirect_uri: callback,
      response_type: 'code',
      response_mode: 'form_post',
      prompt: 'none',
    };
    const inputs = Object.entries(fields).map(
      ([name, value]) => `<input name="${name}" value="${value}">`,
    );
    const form = `<form method="post" action="${gateway.url}/oauth2/dialog/authorize">${inputs.join('')}<button>Go</button></form>`;
    app.handle = (_req, res) => res.setHeader('content-type', 'text/html').end(form);

    const page = await newPage();
    await page.goto(gateway.url);
    await fillLogin(page, 'alice');
    await page.getByText('You are signed in').waitFor();

    await page.goto(`http://app.test:${app.port}/`);
    await page.getByText('Go').click();
    await page.waitForURL(callback);
    assert.ok(app.requests.find(({ method }) => method === 'POST').form.code);
  });

  it('post the answer with a click where there is no JavaScript', async () => {
    const page = await newPage({ javaScriptEnabled: false });
    await page.goto(
      gateway.url +
        authorizePath({ client_id: 'rp', redirect_uri: callback, response_mode: 'form_post' }),
    );
    await fillLogin(page, 'alice');
    await page.getByRole('button', { name: 'Continue' }).click();
    await page.waitForURL(callback);
  });

  it('pair a device, show a QR code that scans, withdraw the app and sign out', async () => {
    const pairing = ok(
      await gateway.send('POST', '/oauth2/device_authorization', { basic: basicOf('app') }),
    );
    const page = await newPage({ viewport: { width: 320, height: 640 } });

    async function click(name, heading) {
      await page.waitForLoadState();
      assert.deepEqual(await accessibilityFaults(page), []);
      await page.getByRole('button', { name }).click();
      await page.getByText(heading).waitFor();
    }

    await page.goto(pairing.verification_uri);
    await fillLogin(page, 'eve');
    await page.getByLabel('Code').fill(pairing.user_code.toLowerCase());
    await click('Continue', 'Connect this device?');

    await page.getByText('Answer on a phone').click();
    const pixels = await page.getByRole('img', { name: 'QR code' }).evaluate(async (image) => {
      const canvas = new OffscreenCanvas(200, 200).getContext('2d');
      await image.decode();
      canvas.drawImage(image, 0, 0, 200, 200);
      return [...canvas.getImageData(0, 0, 200, 200).data];
    });
    assert.equal(
      jsQR(Uint8ClampedArray.from(pixels), 200, 200).data,
      pairing.verification_uri_complete,
    );
    await click('Allow', 'The device is connected');

    await page.goto(`${gateway.url}/apps`);
    await page.getByRole('link', { name: 'Withdraw app' }).click();
    await click('Withdraw', 'No app can act for you');
    await page.goto(`${gateway.url}/oauth2/end_session`);
    await click('Sign out', 'You are signed out');
  });
});
