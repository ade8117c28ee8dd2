import { existsSync, readFileSync } from 'node:fs';
import { createRequire } from 'node:module';
import { delimiter, join } from 'node:path';
import { chromium } from 'playwright-core';
import { passwordOf } from './gateway.js';

const AXE = readFileSync(createRequire(import.meta.url).resolve('axe-core/axe.min.js'), 'utf8');
const NAMES = ['chromium-headless-shell', 'chromium', 'chromium-browser', 'google-chrome'];

/** Test files run side by side, and the browser must not be unpacked by several at once. */
export async function mochaGlobalSetup() {
  await findBrowser();
}

async function findBrowser() {
  const folders = process.env.PATH.split(delimiter);
  const installed = NAMES.flatMap((name) => folders.map((folder) => join(folder, name)));
  const found = process.env.CHROMIUM ?? installed.find(existsSync);
  if (found) return found;

  // This makes the package unpack the libraries that its browser needs.
  process.env.AWS_EXECUTION_ENV = 'AWS_Lambda_nodejs20.x';
  return (await import('@sparticuz/chromium')).default.executablePath();
}

/** Gives a suite pages, each with cookies of its own. Every *.test host is this machine. */
export function useChromium() {
  let browser;

  before(async function () {
    this.timeout(120_000);
    browser = await chromium.launch({
      executablePath: await findBrowser(),
      args: ['--disable-quic', '--host-resolver-rules=MAP *.test 127.0.0.1'],
    });
  });
  afterEach(() => Promise.all(browser.contexts().map((context) => context.close())));
  after(() => browser?.close());

  return async (options) => (await browser.newContext(options)).newPage();
}

export async function fillLogin(page, name, password = passwordOf(name)) {
  await page.getByLabel('User name').fill(name);
  await page.getByLabel('Password').fill(password);
  await page.getByRole('button', { name: 'Sign in', exact: true }).click();
}

export async function accessibilityFaults(page) {
  await page.evaluate(AXE);

  const { violations } = await page.evaluate("axe.run({ resultTypes: ['violations'] })");
  return violations.map(({ id }) => id);
}
