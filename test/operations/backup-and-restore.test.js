import assert from 'node:assert/strict';
import { copyFileSync, readFileSync, statSync } from 'node:fs';
import { chmod, readdir } from 'node:fs/promises';
import { join } from 'node:path';
import { gunzipSync, gzipSync } from 'node:zlib';
import { Level } from 'level';
import { readBackupFile } from '../../src/operations/backup/backup-file.ts';
import { BackupReader } from '../../src/operations/backup/format.ts';
import { nameOfPlace } from '../../src/store/open.ts';
import { catalogue } from '../../src/wiring/catalogue.ts';
import { furnish } from '../support/console.js';
import { newFile, newFolder } from '../support/folders.js';
import { Gateway, useGateway } from '../support/gateway.js';
import { ok } from '../support/http.js';
import { sql, usePostgres } from '../support/postgres.js';
import { freePort, lockgate } from '../support/processes.js';

const PATHS = [
  '/entity/user',
  '/entity/client',
  '/entity/sensor',
  '/group',
  '/pap/sensor/hall',
  '/capabilities',
  '/user/keys',
];

async function succeeds(args, env) {
  const { code, stdout, stderr } = await lockgate(args, { env });
  assert.equal(code, 0, stderr + stdout);
  return stdout;
}

async function fails(args, cause, env) {
  const { code, stdout, stderr } = await lockgate(args, { env });
  assert.equal(code, 1, stdout);
  assert.match(stdout + stderr, cause);
}

describe('backup, restore, migrate and doctor', function () {
  this.timeout(90_000);

  const gateway = useGateway({ registration: 'approval' });
  const postgres = usePostgres();
  const file = join(newFolder(), 'all.backup.gz');
  let expected;
  let refreshToken;

  const answersOf = (from) =>
    Promise.all(
      PATHS.map(async (path) =>
        (await from.callerWith(gateway.alice.token).get(path)).text.replace(
          /"(expires|na)":\d+/g,
          '',
        ),
      ),
    );

  function folderWithKey() {
    const data = newFolder();
    copyFileSync(join(gateway.data, 'secret.key'), join(data, 'secret.key'));
    return data;
  }

  async function assertSameAsOriginal(data, env = {}) {
    const copy = new Gateway(env, gateway.config, data);
    await copy.start();

    try {
      assert.deepEqual(await answersOf(copy), expected);
      assert.equal(copy.server.admin, undefined);
      ok(await copy.passwordGrant('eve'));
      assert.equal((await copy.introspect(refreshToken)).active, true);
    } finally {
      await copy.close();
    }
  }

  before(async () => {
    await furnish(gateway);
    refreshToken = ok(await gateway.passwordGrant('alice')).refresh_token;
    expected = await answersOf(gateway);

    assert.match(
      await succeeds(['backup', file, '--data', gateway.data]),
      /Wrote \d+ records.*\n.*needs key \w{12}/,
    );
  });

  it('writes a private file, while serving, that holds no secret in the clear', async () => {
    assert.equal(statSync(file).mode & 0o077, 0);
    assert.doesNotMatch(
      gunzipSync(readFileSync(file)).toString(),
      new RegExp(`hunter2|own password|${gateway.alice.token}`),
    );

    await fails(['backup', file, '--data', gateway.data], /exists; choose another name/);
  });

  it('restores the same answers, passwords and tokens', async () => {
    const data = folderWithKey();

    await succeeds(['restore', file, '--data', data]);
    await assertSameAsOriginal(data);
    await fails(['restore', file, '--data', data], /is not empty/);
  });

  it('says which key it needs, and refuses a store that is in use', async () => {
    const data = newFolder();

    await fails(
      ['restore', file, '--data', data],
      /this backup needs key \w{12}; restore .*secret.key/,
    );
    await fails(['restore', file, '--data', gateway.data], /a server is using the store/);
    assert.deepEqual(await readdir(data), []);
  });

  describe('refuses a file that', () => {
    // biome-ignore format: a table
    const cases = [
      ['is cut short', (text) => gzipSync(text).subarray(0, -200), /damaged or cut short/],
      ['lacks its last line', (text) => text.replace(/.*\n$/, ''), /cut short after \d+ records/],
      ['was changed', (text) => text.replace('"role":"guest"', '"role":"admin"'), /checksum is wrong/],
      ['is newer', (text) => text.replace('"format":1', '"format":2'), /format 2; install a newer/],
      ['has an unknown collection', (text) => text.replace('["groups"', '["novel"'), /"novel", which this release/],
      ['is something else', () => 'user_name\nalice\n', /is not a Lockgate backup/],
    ];

    for (const [what, spoil, cause] of cases) {
      it(what, async () => {
        const spoilt = newFile('spoilt', spoil(gunzipSync(readFileSync(file)).toString()));
        await assert.rejects(
          new BackupReader('it', catalogue, () => {}).check(readBackupFile(spoilt)),
          cause,
        );
      });
    }

    it('is damaged, before it makes a store', async () => {
      const data = folderWithKey();

      await fails(
        ['restore', newFile('cut', readFileSync(file).subarray(0, -9)), '--data', data],
        /cut short/,
      );
      assert.deepEqual(await readdir(data), ['secret.key']);
    });
  });

  it('migrates to PostgreSQL and back, and not from under a server', async () => {
    const [data, back, url] = [
      folderWithKey(),
      join(newFolder(), 'new'),
      await postgres.newDatabase(),
    ];
    const env = { LOCKGATE_STORE_URL: url };

    await succeeds(['restore', file, '--data', data]);
    assert.doesNotMatch(await succeeds(['migrate', '--data', data, '--to', url]), /a-password/);
    await assertSameAsOriginal(data, env);

    const running = new Gateway(env, gateway.config, data);
    await running.start();
    await fails(
      ['migrate', '--data', data, '--to', back],
      /a server is using the store/,
      env,
    ).finally(running.close);

    await succeeds(['migrate', '--data', data, '--to', `file://${back}`], env);
    await assertSameAsOriginal(back);
  });

  it('leaves an empty database empty when it only looks, and takes no mistyped URL for a folder', async () => {
    const env = { LOCKGATE_STORE_URL: await postgres.newDatabase(), LOCKGATE_DATA: newFolder() };

    await succeeds(['import', 'users', newFile('u.csv', 'user\nkim\n'), '--dry-run'], env);
    await fails(['backup', join(newFolder(), 'b')], /there is no store in postgres:/, env);
    assert.deepEqual(
      await sql(env.LOCKGATE_STORE_URL, "SELECT FROM pg_tables WHERE schemaname = 'public'"),
      [],
    );

    await fails(
      ['migrate', '--data', gateway.data, '--to', 'postgres:/me:hidden@host/x'],
      /^(?!.*hidden).*--to: must look like/,
    );
    assert.equal(
      nameOfPlace({ storeUrl: 'postgres://host/db?password=p@ss' }),
      'postgres://host/db',
    );
  });

  it('finds nothing wrong with a healthy server', async () => {
    const report = await succeeds(['doctor', '--data', gateway.data, '--issuer', gateway.url]);
    assert.deepEqual(
      report.match(/^ok +\w+/gm).map((line) => line.split(/ +/)[1]),
      ['configuration', 'permissions', 'key', 'clock', 'indexes', 'issuer'],
    );
  });

  it('does not advise a backup for records that this release does not know', async () => {
    const data = folderWithKey();
    await succeeds(['restore', file, '--data', data]);

    const db = new Level(join(data, 'store'));
    await db.put('r\0notes\0a\0', '{}');
    await db.close();

    await fails(
      ['doctor', '--data', data, '--port', String(await freePort())],
      /does not know the collection notes; open the store with the release that wrote it/,
    );
  });

  it('reports a broken index, open files, a silent issuer, a wrong key and a bad configuration', async () => {
    const data = folderWithKey();
    const doctor = ['doctor', '--data', data, '--port', String(await freePort())];
    await succeeds(['restore', file, '--data', data]);

    const db = new Level(join(data, 'store'));
    await db.clear({ gte: 'i', limit: 1 });
    await db.close();
    await chmod(join(data, 'store'), 0o755);

    await fails(
      doctor,
      /FAULT +permissions +other users.*FAULT +indexes +index entries that are missing: 1.*FAULT +issuer .*does not answer/s,
    );
    await fails(doctor, /FAULT +store and key +the store needs key/, {
      LOCKGATE_SECRET_KEY: 'x'.repeat(32),
    });
    await fails(
      [...doctor, '--config', newFile('c.json', { stoer: {} })],
      /FAULT +configuration .*did you mean "store"/,
    );
  });
});
