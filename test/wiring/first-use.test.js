// The start's time and the idle memory depend on how little a server loads before it is asked for more.

import assert from 'node:assert/strict';
import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { newFile, newFolder } from '../support/folders.js';
import { basicOf, newFolderWithCast, withCast } from '../support/gateway.js';
import { ok, send } from '../support/http.js';
import { serve } from '../support/processes.js';

const FOR_PAGES = ['ejs', 'express-session', 'helmet'];

/** Starts the built server, lets `use` call it, and gives the address of each file that it loaded. */
async function filesLoadedFor(use) {
  const coverage = newFolder();
  const options = [
    '--data',
    await newFolderWithCast(),
    '--config',
    newFile('config.json', withCast({})),
  ];
  const server = await serve(options, { env: { NODE_V8_COVERAGE: coverage } });

  await use(server.url).finally(() => server.stop());

  const reports = readdirSync(coverage).map((name) =>
    JSON.parse(readFileSync(join(coverage, name), 'utf8')),
  );
  return reports.flatMap(({ result }) => result.map(({ url }) => url));
}

const librariesAmong = (names, files) =>
  names.filter((name) => files.some((file) => file.includes(`/node_modules/${name}/`)));

async function tokenFrom(url) {
  const request = { basic: basicOf('app'), form: { grant_type: 'client_credentials' } };
  return ok(await send('POST', `${url}/oauth2/token`, request)).access_token;
}

describe('a server that has just started', () => {
  it('issues a token and answers a probe with a few of its own files, and no library for pages or signatures', async () => {
    const files = await filesLoadedFor(async (url) => {
      await tokenFrom(url);
      ok(await send('GET', `${url}/healthz`));
    });
    const own = files.filter((file) => file.includes('/dist/') && !file.includes('/node_modules/'));

    assert.deepEqual(librariesAmong([...FOR_PAGES, 'jose', 'otpauth'], files), []);
    assert.ok(own.length > 0 && own.length <= 12, own.join('\n'));
  });

  it('answers many first requests to the API at once, with no library for pages', async () => {
    const files = await filesLoadedFor(async (url) => {
      const token = await tokenFrom(url);
      const read = () => send('GET', `${url}/api/v1/entity/client/app`, { token });

      for (const answer of await Promise.all(Array.from({ length: 20 }, read)))
        assert.equal(ok(answer).id, 'app');
    });

    assert.deepEqual(librariesAmong(FOR_PAGES, files), []);
  });

  it('loads those libraries for the first page', async () => {
    const files = await filesLoadedFor(async (url) => ok(await send('GET', `${url}/login`)));

    assert.deepEqual(librariesAmong(FOR_PAGES, files), FOR_PAGES);
  });
});
