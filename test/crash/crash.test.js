import assert from 'node:assert/strict';
import { execFile } from 'node:child_process';
import { setTimeout as sleep } from 'node:timers/promises';
import { promisify } from 'node:util';
import fc from 'fast-check';
import { eventually } from '../support/eventually.js';
import { newFile } from '../support/folders.js';
import { Gateway, withCast } from '../support/gateway.js';
import { ok, send } from '../support/http.js';
import { usePostgres } from '../support/postgres.js';
import { CLI, serve, startProcess } from '../support/processes.js';
import { assertIndexesAgree, Ledger } from './ledger.js';

const ROUNDS = Number(process.env.CRASH_ROUNDS ?? 4);

/** A store grows with each round, and checking it whole must stay quick. */
const ROUNDS_PER_STORE = 20;

const config = newFile('config.json', withCast({}));

/** A store with a group, and the token of its admin. */
async function prepared(env = {}) {
  const gateway = new Gateway(env, withCast({}));

  await gateway.start();
  await gateway.signInCast();
  ok(await gateway.bob.post('/group', { group_name: 'all' }));
  await gateway.close();

  const { data } = gateway;
  return {
    data,
    token: gateway.bob.token,
    args: ['--data', data, '--config', config],
    ledger: new Ledger(),
  };
}

describe('every acknowledged write and revocation', function () {
  this.timeout(60_000 + ROUNDS * 10_000);

  it(`outlasts ${ROUNDS} kills at random moments`, async () => {
    const waits = fc.sample(fc.noBias(fc.integer({ min: 0, max: 300 })), {
      seed: 7,
      numRuns: ROUNDS,
    });

    for (let first = 0; first < ROUNDS; first += ROUNDS_PER_STORE) {
      const { data, token, args, ledger } = await prepared();
      let server = await serve(args);

      for (const wait of waits.slice(first, first + ROUNDS_PER_STORE)) {
        const before = ledger.acknowledged;
        const writing = ledger.writeUntilFailure(server.url, token);

        await eventually(() => assert.ok(ledger.acknowledged > before + 40));
        await sleep(wait);
        await Promise.all([server.stop('SIGKILL'), writing]);

        server = await serve(args);
        await ledger.assertKeptBy(server.url, token);
      }

      await server.stop('SIGKILL');
      await assertIndexesAgree({ data });
      assert.deepEqual([...ledger.failures], [0]);
    }
  });

  it('outlasts a disk that fills, and a kill after it has room again', async () => {
    const { data, token, args, ledger } = await prepared();

    // Past this size a file takes no more, and half a record is left in LevelDB's log.
    const limited = startProcess('prlimit', [
      '--fsize=200000:unlimited',
      process.execPath,
      CLI,
      'serve',
      '--port',
      '0',
      ...args,
    ]);
    const url = `http://127.0.0.1:${(await limited.printed(/localhost:(\d+)/))[1]}`;

    await ledger.writeUntilFailure(url, token);
    assert.deepEqual([...ledger.failures], [503]);

    await promisify(execFile)('prlimit', ['--fsize=unlimited', `--pid=${limited.pid}`]);
    await eventually(async () => ok(await send('GET', `${url}/healthz`)));

    const before = ledger.acknowledged;
    const writing = ledger.writeUntilFailure(url, token);
    await eventually(() => assert.ok(ledger.acknowledged > before + 200));
    await Promise.all([limited.stop('SIGKILL'), writing]);

    const server = await serve(args);
    await ledger.assertKeptBy(server.url, token);
    await server.stop();
    await assertIndexesAgree({ data });
  });

  describe('on PostgreSQL', () => {
    const postgres = usePostgres();

    it('outlasts crashes of the database, and of the server, under load', async () => {
      const storeUrl = await postgres.newDatabase();
      const env = { LOCKGATE_STORE_URL: storeUrl };
      const { data, token, args, ledger } = await prepared(env);
      let server = await serve(args, { env });

      const underLoad = async (crash) => {
        const before = ledger.acknowledged;
        const writing = ledger.writeUntilFailure(server.url, token);

        await eventually(() => assert.ok(ledger.acknowledged > before + 60));
        await Promise.all([crash(), writing]);
      };

      for (let round = 0; round < Math.ceil(ROUNDS / 20); round++) {
        await underLoad(() => postgres.stop());
        await postgres.start();
        await ledger.assertKeptBy(server.url, token);
      }
      assert.deepEqual([...ledger.failures], [503]);

      await underLoad(() => server.stop('SIGKILL'));
      server = await serve(args, { env });
      await ledger.assertKeptBy(server.url, token);

      await server.stop();
      await assertIndexesAgree({ data, storeUrl });
    });
  });
});
