import assert from 'node:assert/strict';
import { randomBytes } from 'node:crypto';
import fc from 'fast-check';
import { metadata } from '../../src/store/format.ts';
import { collect, DuplicateKey } from '../../src/store/store.ts';
import { HOUR, useClock } from '../support/clock.js';
import { inParallel } from '../support/http.js';

const things = {
  name: 'things',
  cached: true,
  key: ({ id }) => [id],
  indexes: {
    name: { unique: true, keys: ({ name }) => (name ? [[name]] : []) },
    tag: { keys: ({ tags = [] }) => tags.map((tag) => [tag]) },
  },
};
const leases = { ...things, name: 'leases', expiresAt: ({ until }) => until };

const byBytes = (a, b) => Buffer.compare(Buffer.from(a), Buffer.from(b));

/** What every Store must do. `newPlace` gives a function that opens one store, again and again. */
export function conformance(newPlace) {
  const clock = useClock();
  let open;
  let store;

  const put = (collection, ...records) =>
    store.transact(async (tx) => {
      for (const record of records) await tx.put(collection, record);
    });
  const ids = async (collection, range, reader = store) =>
    (await collect(reader.scan(collection, range))).map(({ id }) => id);
  const reopen = async () => {
    await store.close();
    store = await open();
  };

  beforeEach(async () => {
    open = await newPlace();
    store = await open();
  });
  afterEach(() => store.close());

  describe('records', () => {
    it('gives back what was put, also after reopening', async () => {
      const record = { id: 'a', nested: { list: [0, false, '', null, 'é😀'] } };
      await put(things, record);
      await reopen();

      assert.deepEqual(await store.get(things, ['a']), record);
      assert.equal(await store.get(leases, ['a']), undefined);
    });

    it('never serves a stale record, or a stale absence', async () => {
      assert.equal(await store.get(things, ['a']), undefined);
      await put(things, { id: 'a', n: 1 });
      assert.equal((await store.get(things, ['a'])).n, 1);
      await put(things, { id: 'a', n: 2 });
      assert.equal((await store.get(things, ['a'])).n, 2);
      await store.transact((tx) => tx.delete(things, ['a']));
      assert.equal(await store.get(things, ['a']), undefined);
    });

    it('keeps apart keys that hold separators or lone surrogates', async () => {
      const odd = ['a', 'a\x00', 'a\x00b', 'a\x01', 'a\x010000', '\ud800', '\ud801', ''];
      await put(things, ...odd.map((id) => ({ id })));

      for (const id of odd) assert.deepEqual(await ids(things, { prefix: [id] }), [id]);
    });

    it('finds keys of every length whose characters take several bytes', async () => {
      const wide = ['é', '門', '😀'].flatMap((character) =>
        Array.from({ length: 120 }, (_, count) => character.repeat(count + 1)),
      );
      await put(things, ...wide.map((id) => ({ id })));
      await reopen();

      for (const id of wide) assert.deepEqual(await store.get(things, [id]), { id });
    });

    it('keeps apart long keys, and any text in a record', async () => {
      const long = randomBytes(3000).toString('hex');
      const records = ['a', 'b'].map((end) => ({
        id: long + end,
        name: long + end,
        tags: [long + end],
        text: '\x00\ud800',
      }));
      await put(things, ...records);

      assert.deepEqual(await store.find(things, 'name', [`${long}b`]), records[1]);
      assert.deepEqual(await ids(things, { index: 'tag', prefix: [`${long}a`] }), [`${long}a`]);
    });

    it('keeps an unsynced insert, with its index entries', async () => {
      await store.insertUnsynced(things, { id: 'a', tags: ['x'] });
      await reopen();
      assert.deepEqual(await ids(things, { index: 'tag', prefix: ['x'] }), ['a']);
    });
  });

  describe('scans', () => {
    it('go in byte order, either way, from any key, over many pages', async () => {
      const all = [...Array.from({ length: 300 }, (_, n) => `k${n}`), 'é', '😀', '\uffff', 'Z'];
      await put(things, ...all.map((id) => ({ id })));
      all.sort(byBytes);

      assert.deepEqual(await ids(things), all);
      assert.deepEqual(await ids(things, { reverse: true }), all.toReversed());
      assert.deepEqual(await ids(things, { after: [all[9]] }), all.slice(10));
      assert.deepEqual(await ids(things, { after: [all[2]], reverse: true }), [all[1], all[0]]);
    });

    it('follow an index as its records change', async () => {
      await put(things, { id: 'a', tags: ['x', 'y'] }, { id: 'b', tags: ['x', 'xx'] });
      await put(things, { id: 'a', tags: ['y'] });
      assert.deepEqual(await ids(things, { index: 'tag', prefix: ['x'] }), ['b']);

      await store.transact((tx) => tx.delete(things, ['b']));
      assert.deepEqual(await ids(things, { index: 'tag' }), ['a']);
    });

    it('agree with a model, inside a transaction and outside', async () => {
      const step = fc.record({
        id: fc.constantFrom('a', 'b', 'c', 'é', '😀'),
        tags: fc.option(fc.subarray(['x', 'y'])),
      });
      const model = new Map();
      const tagged = () => [...model.keys()].filter((id) => model.get(id).includes('x'));
      const range = { index: 'tag', prefix: ['x'] };

      const property = fc.asyncProperty(fc.array(step), async (steps) => {
        await store.transact(async (tx) => {
          for (const { id, tags } of steps) {
            await (tags ? tx.put(things, { id, tags }) : tx.delete(things, [id]));
            model.set(id, tags ?? []);
          }
          assert.deepEqual(await ids(things, range, tx), tagged().sort(byBytes));
        });
        assert.deepEqual(await ids(things, range), tagged().sort(byBytes));
      });
      await fc.assert(property, { seed: 1, numRuns: 60 });
    });
  });

  describe('unique indexes', () => {
    it('find the holder, refuse a second, and free a key that is given up', async () => {
      await put(things, { id: 'a', name: 'lamp' });
      assert.equal((await store.find(things, 'name', ['lamp'])).id, 'a');
      await assert.rejects(put(things, { id: 'b', name: 'lamp' }), DuplicateKey);

      await put(things, { id: 'a', name: 'fan' }, { id: 'b', name: 'lamp' });
      assert.equal((await store.find(things, 'name', ['lamp'])).id, 'b');
    });

    it('let one of fifty parallel claims through', async () => {
      const claim = (n) =>
        put(things, { id: `c${n}`, name: 'lamp' }).then(
          () => true,
          () => false,
        );
      assert.equal((await inParallel(50, claim)).filter(Boolean).length, 1);
    });
  });

  describe('transactions', () => {
    it('write nothing if they throw', async () => {
      const failing = store.transact(async (tx) => {
        await tx.put(things, { id: 'a', tags: ['x'] });
        throw new Error('changed my mind');
      });

      await assert.rejects(failing, /changed my mind/);
      assert.deepEqual([await ids(things), await ids(things, { index: 'tag' })], [[], []]);
    });

    it('hide their writes until they commit', async () => {
      await store.transact(async (tx) => {
        await tx.put(things, { id: 'a' });
        assert.deepEqual(await tx.get(things, ['a']), { id: 'a' });
        assert.equal(await store.get(things, ['a']), undefined);
      });
    });

    it('lose no update among a hundred in parallel', async () => {
      await inParallel(100, () =>
        store.transact(async (tx) => {
          const { n = 0 } = (await tx.get(things, ['count'])) ?? {};
          await tx.put(things, { id: 'count', n: n + 1 });
        }),
      );
      assert.equal((await store.get(things, ['count'])).n, 100);
    });

    it('announce their changes before they are acknowledged', async () => {
      const heard = [];
      store.onCommit((changes) => heard.push(...changes));

      await put(things, { id: 'a' });
      assert.deepEqual(heard, [{ collection: 'things', key: ['a'], record: { id: 'a' } }]);
    });
  });

  describe('expiry', () => {
    const lease = (id, hours) => ({ id, name: id, tags: ['x'], until: store.now() + hours * HOUR });

    it('hides a record from every kind of read, and then sweeps it', async () => {
      await put(leases, lease('old', 1), lease('new', 3));
      clock.move(2 * HOUR);

      assert.equal(await store.get(leases, ['old']), undefined);
      assert.equal(await store.find(leases, 'name', ['old']), undefined);
      assert.deepEqual(await ids(leases, { index: 'tag' }), ['new']);
      assert.deepEqual([await store.sweep(), await store.sweep()], [1, 0]);
      assert.deepEqual(await ids(leases), ['new']);
    });

    it('spares a record that was renewed, and a key that has a new holder', async () => {
      await put(leases, lease('renewed', 1), lease('taken', 1));
      await put(leases, lease('renewed', 3));
      clock.move(2 * HOUR);
      await put(leases, { ...lease('heir', 3), name: 'taken' });
      await store.sweep();

      assert.deepEqual(await ids(leases), ['heir', 'renewed']);
      assert.equal((await store.find(leases, 'name', ['taken'])).id, 'heir');
    });

    it('revives nothing when the clock jumps back, even across a restart', async () => {
      await put(leases, lease('old', 1));
      clock.move(2 * HOUR);
      assert.deepEqual(await ids(leases), []);

      clock.move(-1000 * HOUR);
      assert.deepEqual(await ids(leases), []);
      await reopen();
      assert.deepEqual(await ids(leases), []);
    });
  });

  describe('as a whole', () => {
    const many = Array.from({ length: 1200 }, (_, n) => ({
      id: `k${n}`,
      name: `n${n}`,
      tags: ['x'],
    }));

    async function* loadable(failure) {
      for (const record of many) yield { collection: things, record };
      if (failure) throw failure;
    }

    it('loads all of the records or none, and only into an empty store', async () => {
      await assert.rejects(store.load(loadable(new Error('cut short'))), /cut short/);
      await reopen();
      assert.deepEqual(await ids(things), []);

      await store.load(loadable());
      assert.equal((await ids(things, { index: 'tag', prefix: ['x'] })).length, many.length);
      await assert.rejects(store.load(loadable()), /not empty/);
    });

    it('gives a snapshot that later writes do not reach', async () => {
      await store.load(loadable());
      const seen = [];

      for await (const { collection, json } of store.snapshot()) {
        if (collection === 'things' && seen.push(JSON.parse(json).id) === 1)
          await put(things, { id: 'z' });
      }
      assert.deepEqual(seen, many.map(({ id }) => id).sort());
    });

    // A record that expires is rewritten in another way than one that does not.
    for (const collection of [leases, things]) {
      it(`keeps exactly the entries that one of the ${collection.name} calls for, however it is rewritten`, async () => {
        const state = fc.record({
          name: fc.constantFrom(undefined, 'x', 'y'),
          tags: fc.array(fc.constantFrom('x', 'y', 'z'), { maxLength: 4 }),
          until: fc.constantFrom(store.now() + HOUR, store.now() + 2 * HOUR),
        });
        const known = new Map([collection, metadata].map((one) => [one.name, one]));

        await fc.assert(
          fc.asyncProperty(fc.option(state), async (next) => {
            await store.transact((tx) =>
              next ? tx.put(collection, { id: 'a', ...next }) : tx.delete(collection, ['a']),
            );
            assert.deepEqual((await store.inspect(known)).faults, []);
          }),
          { seed: 26, numRuns: 60 },
        );
      });
    }

    it('finds index entries that are missing or stray', async () => {
      const faultsAs = async (collection) =>
        (
          await store.inspect(
            new Map([
              ['metadata', metadata],
              ['things', collection],
            ]),
          )
        ).faults;
      await put(things, { id: 'a', name: 'lamp', tags: ['x'] });

      assert.deepEqual(await faultsAs(things), []);
      assert.deepEqual(await faultsAs({ ...things, indexes: { other: things.indexes.tag } }), [
        'index entries that are missing: 1',
        'index entries that no record calls for: 2',
      ]);
    });
  });

  describe('life cycle', () => {
    it('counts the time that it was closed, even once the clock has been ahead', async () => {
      clock.move(1000 * HOUR);
      store.now();
      clock.move(-1000 * HOUR);
      await put(
        leases,
        { id: 'short', until: store.now() + HOUR },
        { id: 'long', until: store.now() + 3 * HOUR },
      );

      await store.close();
      clock.move(2 * HOUR);
      store = await open();
      assert.deepEqual(await ids(leases), ['long']);
    });

    it('refuses a newer format', async () => {
      await put(metadata, { name: 'format', value: 999 });
      await store.close();
      await assert.rejects(open(), /format 999.*install a newer Lockgate/);
    });

    it('is usable until it is closed', async () => {
      assert.equal(await store.isUsable(), true);
      await store.close();
      assert.equal(await store.isUsable(), false);
    });
  });
}
