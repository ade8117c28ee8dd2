import assert from 'node:assert/strict';
import { cpSync } from 'node:fs';
import { furnish } from '../support/console.js';
import { LOOPBACK_ALLOWED } from '../support/context.js';
import { newFile, newFolder } from '../support/folders.js';
import { basicOf, startGateway } from '../support/gateway.js';
import { ok, send } from '../support/http.js';
import { startLocalServer } from '../support/local-server.js';
import { serve, startNode } from '../support/processes.js';
import { communityTokenFor } from '../support/sociotal.js';
import { Dice, FACTOR, SEED } from './mutations.js';
import { malformedRequest } from './requests.js';

const REQUESTS_PER_OPERATION = 12 * FACTOR;
const SMALL_HEAP = '--max-old-space-size=160';

describe('malformed input, on a small heap', function () {
  this.timeout(120_000 * FACTOR);

  it('gets no 500 from any route of the OpenAPI document, and neither ends nor holds up the server', async () => {
    const [dice, receiver] = [new Dice(SEED), await startLocalServer()];
    const gateway = await startGateway({
      ...LOOPBACK_ALLOWED,
      registration: 'approval',
      features: { privacy: true },
    });
    await furnish(gateway);

    const document = ok(await gateway.send('GET', '/openapi.json'));
    const communityToken = await communityTokenFor(gateway, 'alice', 'street');
    await gateway.close();

    const config = newFile('config.json', JSON.stringify(gateway.config));
    const [faults, statuses] = [[], new Set()];
    let server;

    async function stopServer() {
      const { code = 0, stdout = '' } = (await server?.stop()) ?? {};

      faults.push(
        ...(stdout.match(/\{"level":[56]0.*/g) ?? []),
        ...(code === 0 ? [] : [`it ended with ${code}`]),
      );
    }

    // A request may well delete or sign out its own caller.
    async function restoreCallers() {
      const signedIn = ({ token }) =>
        send('GET', `${server.url}/api/v1/entity/sensor/hall`, { token }).then(
          ({ status }) => status === 200,
        );
      if (server && (await signedIn(gateway.bob)) && (await signedIn(gateway.alice))) return;

      const data = newFolder();
      await stopServer();
      cpSync(gateway.data, data, { recursive: true });
      server = await serve(['--data', data, '--config', config], {
        env: { NODE_OPTIONS: SMALL_HEAP },
      });
    }

    function credentialsFor({ security: [needs = {}] }) {
      if (needs.client) return { basic: basicOf('app') };
      if (needs.communityToken) return { headers: { 'community-token': communityToken } };
      return { token: dice.pick([gateway.bob, gateway.alice]).token };
    }

    try {
      for (const [route, operations] of Object.entries(document.paths)) {
        for (const [method, operation] of Object.entries(operations)) {
          await restoreCallers();

          for (let count = 0; count < REQUESTS_PER_OPERATION; count++) {
            const { path, headers, body } = malformedRequest(
              dice,
              document,
              route,
              operation,
              receiver.url,
            );
            const who = credentialsFor(operation);
            const { status, text } = await send(method.toUpperCase(), server.url + path, {
              ...who,
              headers: { ...who.headers, ...headers },
              body,
            });

            statuses.add(status);
            if (status >= 500 || text.includes('"code":"500"'))
              faults.push(`${method} ${path.slice(0, 200)} ${body?.slice(0, 300)}`);
          }
        }
      }
      await stopServer();
      assert.deepEqual(faults, []);
      assert.ok([200, 400, 403, 404].every((status) => statuses.has(status)));
    } finally {
      await server?.stop();
      await receiver.close();
    }
  });

  it('gets an answer or a refusal from each parser', async () => {
    const env = { FUZZ_FACTOR: String(FACTOR), FUZZ_SEED: String(SEED) };
    const { stdout, stderr } = await startNode(
      [SMALL_HEAP, '--import=tsx', 'test/hardening/parsers.js'],
      { env },
    ).ended;

    assert.equal(stdout + stderr, 'done\n');
  });
});
