// The start's time and the idle memory depend on how little a server loads before it is asked for more.

import assert from 'node:assert/strict';
import { cpSync, readdirSync, readFileSync, rmSync, symlinkSync } from 'node:fs';
import { connect } from 'node:net';
import { join } from 'node:path';
import { eventually } from '../support/eventually.js';
import { newFile, newFolder, projectRoot } from '../support/folders.js';
import { basicOf, newFolderWithCast, withCast } from '../support/gateway.js';
import { ok, send } from '../support/http.js';
import { serve, startNode } from '../support/processes.js';

const FOR_PAGES = ['ejs', 'express-session', 'helmet'];

async function optionsWithCast() {
  return ['--data', await newFolderWithCast(), '--config', newFile('config.json', withCast({}))];
}

/** Starts the built server, lets `use` call it, and gives the address of each file that it loaded. */
async function filesLoadedFor(use) {
  const coverage = newFolder();
  const server = await serve(await optionsWithCast(), { env: { NODE_V8_COVERAGE: coverage } });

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

describe('the first request to the API', () => {
  it('is carried out even if its sender hangs up without waiting for the answer', async () => {
    const server = await serve(await optionsWithCast());

    try {
      const token = await tokenFrom(server.url);
      const body = '{"value":"Renamed"}';

      connect(server.port, '127.0.0.1')
        .resume()
        .end(
          [
            'PUT /api/v1/entity/client/app/attribute/name HTTP/1.1',
            'Host: localhost',
            `Authorization: Bearer ${token}`,
            'Content-Type: application/json',
            `Content-Length: ${body.length}`,
            '',
            body,
          ].join('\r\n'),
        );

      const get = async (path) => ok(await send('GET', `${server.url}/api/v1${path}`, { token }));
      await eventually(async () => assert.equal((await get('/entity/client/app')).name, 'Renamed'));

      const entries = await get('/audit?event=entity.update');
      assert.equal(entries.find(({ field }) => field === 'name').address, '127.0.0.1');
    } finally {
      await server.stop();
    }
  });
});

describe('a server whose routes cannot be loaded', () => {
  let copy;

  before(() => {
    copy = newFolder();

    for (const name of ['dist', 'conf', 'views', 'package.json'])
      cpSync(join(projectRoot, name), join(copy, name), { recursive: true });
    symlinkSync(join(projectRoot, 'node_modules'), join(copy, 'node_modules'));

    const chunks = join(copy, 'dist/chunks');
    rmSync(
      join(
        chunks,
        readdirSync(chunks).find((name) => name.startsWith('program-routes-')),
      ),
    );
  });

  it('answers 503 and exits with an error, so that it is restarted', async () => {
    const command = [join(copy, 'dist/src/cli/main.js'), 'serve', '--port', '0'];
    const server = startNode([...command, ...(await optionsWithCast())]);
    const [, port] = await server.printed(/running at http:\/\/localhost:(\d+)/);

    assert.equal((await send('GET', `http://127.0.0.1:${port}/api/v1/user`)).status, 503);

    const { code, stderr } = await server.ended;
    assert.equal(code, 1);
    assert.match(stderr, /could not be loaded, so the server must be restarted/);
  });

  it('fails its health checks if it is embedded in another program', async () => {
    const { createServer } = await import(join(copy, 'dist/src/index.js'));
    const server = await createServer({ port: 0, data: await newFolderWithCast(), env: {} });
    const statusOf = async (path) =>
      (await send('GET', `http://127.0.0.1:${server.port}${path}`)).status;

    try {
      assert.equal(await statusOf('/healthz'), 200);
      assert.equal(await statusOf('/api/v1/user'), 503);
      assert.equal(await statusOf('/healthz'), 503);
      assert.equal(await statusOf('/readyz'), 503);
    } finally {
      await server.close();
    }
  });
});
