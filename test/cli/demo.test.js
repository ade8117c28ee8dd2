import assert from 'node:assert/strict';
import { readdirSync } from 'node:fs';
import { pageOf, wordsIn } from '../support/console.js';
import { newFolder } from '../support/folders.js';
import { CLI, startNode } from '../support/processes.js';
import { Visitor } from '../support/visitor.js';

describe('lockgate demo', () => {
  it('prints sign-ins that work, touches no real data, and leaves nothing behind', async () => {
    const [temporary, real] = [newFolder(), newFolder()];
    const demo = startNode([CLI, 'demo', '--port', '0'], {
      env: { TMPDIR: temporary, LOCKGATE_DATA: real },
    });
    await demo.printed(/Ctrl\+C/);

    const [, port] = /localhost:(\d+)\/console/.exec(demo.output.stdout);
    const seen = {};
    for (const [, name, password] of demo.output.stdout.matchAll(/^(\w+) +([\da-f]{24}) /gm)) {
      const visitor = new Visitor({ url: `http://127.0.0.1:${port}` });
      await visitor.signIn(name, '/login', password);
      [, seen[name]] = /occupied (true|Hidden)/.exec(
        wordsIn(await visitor.open(pageOf('sensor', 'living-room'))),
      );
    }

    assert.deepEqual(seen, { agile: 'true', jonas: 'true', guest: 'Hidden' });
    assert.equal((await demo.stop('SIGINT')).code, 0);
    assert.deepEqual([readdirSync(temporary), readdirSync(real)], [[], []]);
  });
});
