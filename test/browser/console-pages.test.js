import assert from 'node:assert/strict';
import { accessibilityFaults, fillLogin, useChromium } from '../support/chromium.js';
import { furnish, oneOfEachKind, pageOf } from '../support/console.js';
import { CALLBACK, idOf, useGateway } from '../support/gateway.js';
import { signedIn } from '../support/visitor.js';

// Pages with the same classes have the same colours and layout, so the second look needs one of them.
const stylesOf = (_route, { text }) => String([...new Set(text.match(/class="[^"]*"/g))].sort());

const LOOKS = [
  { name: 'bob', colorScheme: 'light', viewport: { width: 1280, height: 800 } },
  { name: 'alice', colorScheme: 'dark', viewport: { width: 375, height: 700 }, kindOf: stylesOf },
];

describe('each kind of console page, in a browser', () => {
  const newPage = useChromium();
  const gateway = useGateway({ registration: 'approval' });
  before(() => furnish(gateway, 'WithALongNameAndNoSpace'.repeat(2)));

  for (const { name, kindOf, ...look } of LOOKS) {
    it(`passes axe, fits and loads cleanly, in ${look.colorScheme} at ${look.viewport.width}`, async function () {
      this.timeout(240_000);
      const page = await newPage(look);
      const complaints = [];
      page.on(
        'console',
        (message) =>
          /Content Security|Uncaught/.test(message.text()) && complaints.push(message.text()),
      );
      page.on('requestfailed', (request) => complaints.push(request.url()));

      async function check(label) {
        await page.waitForLoadState();
        const width = await page.evaluate('document.documentElement.scrollWidth');
        assert.deepEqual(
          { label, width, faults: await accessibilityFaults(page), complaints },
          { label, width: look.viewport.width, faults: [], complaints: [] },
        );
      }

      await page.goto(`${gateway.url}/login`);
      await fillLogin(page, name);
      await page.getByRole('link', { name: 'Open the console' }).waitFor();

      for (const route of await oneOfEachKind(await signedIn(gateway, name), kindOf)) {
        await page.goto(gateway.url + route);
        await check(route);
      }

      await page.goto(gateway.url + pageOf('user', idOf(name), '/policy?field=name'));
      for (const button of ['Edit as JSON', 'Preview the change']) {
        await Promise.all([
          page.waitForEvent('load'),
          page.getByRole('button', { name: button }).click(),
        ]);
        await check(button);
      }

      await page.goto(`${gateway.url}/console/apps/new`);
      await page.getByLabel('Name', { exact: true }).fill(name);
      for (const uri of ['no address', CALLBACK]) {
        await page.getByLabel('Redirect URIs').fill(uri);
        await Promise.all([
          page.waitForEvent('load'),
          page.getByRole('button', { name: 'Create app' }).click(),
        ]);
        await check(uri);
      }
    });
  }
});
