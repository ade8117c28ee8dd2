// The limits on the size of what arrives from apps, providers and files, at their value and one above it.

import assert from 'node:assert/strict';
import { connect } from 'node:net';
import { text } from 'node:stream/consumers';
import { zipSync } from 'fflate';
import { jsonBytes } from '../../src/base/json.ts';
import { mappedValue } from '../../src/directory/accounts/claims/mapped-value.ts';
import { nameForApp } from '../../src/directory/accounts/claims/user-names.ts';
import { enforceQuotas, meteredStore } from '../../src/directory/entities/metered-store.ts';
import { requireOwnNames } from '../../src/features/broker-hooks/client-names.ts';
import { Cascade } from '../../src/features/context/cascade.ts';
import { payloadOf } from '../../src/features/phones/push/payload.ts';
import { usersInWorkbook } from '../../src/operations/import/users/workbook/read-workbook.ts';
import { unpack } from '../../src/operations/import/users/workbook/unpack.ts';
import { deliveryStatusOf, dropQueue, enqueue } from '../../src/outbound/outbox.ts';
import { ask, BOTH_WAYS, METADATA, useDocuments } from '../support/assistants.js';
import { wordsIn } from '../support/console.js';
import { ngsiClient } from '../support/context.js';
import { answerWith, registration, useProviders } from '../support/context-provider.js';
import { useGateway } from '../support/gateway.js';
import { addMeter } from '../support/history.js';
import { Visitor } from '../support/visitor.js';
import { padded, times } from './amounts.js';

const KIB = 1024;
const MIB = KIB * KIB;
const x = (length) => 'x'.repeat(length);

const HEADING = '<row><c t="inlineStr"><is><t>username</t></is></c></row>';
const WORKSHEET = 'http://schemas.openxmlformats.org/officeDocument/2006/relationships/worksheet';

function zipped(parts) {
  const files = Object.entries(parts).map(([path, xml]) => [path, Buffer.from(xml)]);
  return Buffer.from(zipSync(Object.fromEntries(files), { level: 0 }));
}

/** A workbook whose first sheet has a heading and then `rows`. Its other sheets are empty. */
function workbookOf({ sheets = 1, rows = '' }) {
  const tabs = times(sheets, (at) => `<sheet name="S${at}" sheetId="${at + 1}" r:id="r${at}"/>`);
  const links = times(
    sheets,
    (at) => `<Relationship Id="r${at}" Type="${WORKSHEET}" Target="worksheets/${at}.xml"/>`,
  );
  const contents = times(sheets, (at) => [
    `xl/worksheets/${at}.xml`,
    `<worksheet><sheetData>${at === 0 ? HEADING + rows : ''}</sheetData></worksheet>`,
  ]);

  return zipped({
    'xl/workbook.xml': `<workbook><sheets>${tabs.join('')}</sheets></workbook>`,
    'xl/_rels/workbook.xml.rels': `<Relationships>${links.join('')}</Relationships>`,
    ...Object.fromEntries(contents),
  });
}

describe('each stated limit on a size', () => {
  const documents = useDocuments();
  const startProvider = useProviders();
  const gateway = useGateway(BOTH_WAYS);

  /** Throws what the page or the answer says, unless it is a 200. */
  function accepted(answer) {
    if (answer.status !== 200) throw new Error(answer.body?.error ?? wordsIn(answer));
  }

  async function openDocument(url, bytes = 0) {
    const json = JSON.stringify({ client_id: url, ...METADATA });
    documents.answer(url, (res) => res.end(json.padEnd(bytes)));
    accepted(await ask(new Visitor(gateway), url));
  }

  async function keepHistoryOf(name) {
    const { path } = await addMeter(gateway, []);
    accepted(await gateway.alice.put(path, { readings: [name] }));
  }

  const DEVICE = { id: 'd', kind: 'device', domain: 'Default' };
  const emptyParts = (count) => Object.fromEntries(times(count, (at) => [`${at}.png`, '']));
  const cellAt = (row) => `<row r="${row}"><c r="ALL${row}"><v>1</v></c></row>`;

  // biome-ignore format: a table
  const REFUSED = [
    ['an app’s document', 10 * KIB, (n) => openDocument(documents.add(), n), '10 KiB'],
    ['the address of an app’s document', 256, (n) => openDocument(`${documents.origin}/`.padEnd(n, 'x'))],
    ['the name of a reading with a history', 200, (n) => keepHistoryOf('abcdefghi.'.repeat(19).padEnd(n, 'x'))],
    ['a client id’s suffix at another broker', 64, (n) => requireOwnNames(DEVICE, 'd', `d/${x(n)}`)],
    ['a workbook’s bytes', 32 * MIB, (n) => unpack(zipped({ 'xl/workbook.xml': x(MIB), 'more.xml': x(n - MIB) })), '32 MiB'],
    ['a workbook’s parts', 1000, (n) => unpack(zipped({ 'xl/workbook.xml': '', ...emptyParts(n - 1) }))],
    ['a workbook’s sheets', 50, (n) => usersInWorkbook(workbookOf({ sheets: n }))],
    ['a workbook’s rows of 1,000 cells', 1000, (n) => usersInWorkbook(workbookOf({ rows: cellAt(n) })), '1000000 cells'],
  ];

  for (const [what, limit, attempt, worded = String(limit)] of REFUSED) {
    it(`holds for ${what}: ${limit} is taken, and one more is refused by name`, async () => {
      await attempt(limit);
      await assert.rejects(async () => attempt(limit + 1), new RegExp(worded));
    });
  }

  async function isProvided(bytes) {
    const [id, provider] = [`room-${bytes}`, await startProvider()];
    const alice = ngsiClient(gateway, gateway.alice);
    provider.handle = (_req, res) => res.end(answerWith({ [id]: { a: '1' } }).padEnd(bytes));

    await alice.ask('registerContext', registration(id, ['a'], provider.address));
    return (await alice.values(id)).a === '1';
  }

  function staysSimple(name) {
    const app = { attributes: { userNames: 'simple' }, options: ['userNames'] };
    const attributes = { user_name: name, auth_type: 'agile-local' };
    const given = nameForApp({ uid: 'f'.repeat(32), domain: 'Default', attributes }, app);

    assert.equal(given.length, 40);
    return given === name;
  }

  function isPushedWhole(bytes) {
    const message = padded(bytes, (body) => ({ title: 't', body, tag: 't', time: 0 }));
    const sent = JSON.parse(payloadOf(message));

    assert.equal(jsonBytes(sent), 3993);
    return sent.body === message.body;
  }

  const isAllQueued = (sizes) =>
    gateway.whileStopped(async (store) => {
      const feed = { kind: 'context', id: 'feed', domain: 'Default' };
      const contents = sizes.map((bytes) => padded(bytes, (pad) => ({ pad })));

      await store.transact(async (tx) => {
        for (const content of contents) await enqueue(tx, feed, content, store.now());
      });

      const { waiting, dropped } = await deliveryStatusOf(store, feed.id);
      await store.transact((tx) => dropQueue(tx, feed.id));

      assert.ok(dropped <= 1 && waiting + dropped === sizes.length);
      return dropped === 0;
    });

  // biome-ignore format: a table
  const LEFT_OUT = [
    ['a context provider’s answer', MIB, isProvided],
    ['a user’s value in a claim, as JSON', 4 * KIB, (n) => mappedValue({}, padded(n, (value) => value)) !== undefined],
    ['a simple name', 40, (n) => staysSimple(x(n))],
    ['a message to a phone', 3993, isPushedWhole],
    ['the number of waiting notifications', 100, (n) => isAllQueued(times(n, () => 20))],
    ['the bytes of waiting notifications', MIB, (n) => isAllQueued([KIB, n - KIB])],
  ];

  for (const [what, limit, isWhole] of LEFT_OUT) {
    it(`holds for ${what}: ${limit} is kept whole, and one more is not`, async () => {
      assert.deepEqual([await isWhole(limit), await isWhole(limit + 1)], [true, false]);
    });
  }

  it('lets a change set off more for a user until that comes to 4 MiB', () => {
    const cascade = new Cascade();

    cascade.spend('alice', 4 * MIB - 1);
    assert.equal(cascade.hasRoom('alice'), true);
    cascade.spend('alice', 1);
    assert.deepEqual([cascade.hasRoom('alice'), cascade.hasRoom('eve')], [false, true]);
  });

  it("holds for a request's 64 KiB of headers", async () => {
    const headWith = (cookie) => `GET /login HTTP/1.0\r\ncookie: ${cookie}\r\n\r\n`;

    function answerTo(cookie) {
      const socket = connect(gateway.port, '127.0.0.1');
      socket.write(headWith(cookie));
      return text(socket);
    }

    // Node counts the path and the headers' names and values, but not what separates them.
    assert.match(await answerTo(x(64 * KIB - headWith('').length)), /^HTTP\/1.1 200/);
    assert.match(await answerTo(x(64 * KIB + 1 - '/logincookie'.length)), / 431 .*64 KiB/s);
  });

  it('holds for the 32 MiB that one request writes, and keeps none of one byte more', () =>
    gateway.whileStopped(async (plain) => {
      const store = meteredStore(plain, {
        settings: { bytes: Infinity, records: Infinity },
        storedUsage: async (_tx, uid) => ({ uid, byDay: {} }),
      });
      const sized = {
        name: 'sized',
        key: ({ id }) => [id],
        charges: ({ bytes }) => [{ payer: 'alice', bytes }],
      };
      const write = (id, bytes) =>
        store.transact(async (tx) => {
          enforceQuotas(tx);
          await tx.put(sized, { id, bytes: MIB });
          await tx.put(sized, { id, bytes: bytes - MIB });
        });

      await assert.rejects(write('over', 32 * MIB + 1), /at most 33554432 bytes/);
      assert.equal(await store.get(sized, ['over']), undefined);

      await write('at', 32 * MIB);
      await store.transact((tx) => tx.delete(sized, ['at']));
    }));
});
