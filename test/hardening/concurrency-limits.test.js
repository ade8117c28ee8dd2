// The limits on how much work may be under way or waiting at once.

import assert from 'node:assert/strict';
import { ProviderClient } from '../../src/features/context/providers/client.ts';
import { ANONYMOUS_PREFIX, CryptoThread } from '../../src/features/privacy/crypto-thread.ts';
import { PamProcesses } from '../../src/login/upstream/pam/processes.ts';
import { ask, BOTH_WAYS, METADATA, useDocuments } from '../support/assistants.js';
import { SECOND } from '../support/clock.js';
import { wordsIn } from '../support/console.js';
import { answerWith } from '../support/context-provider.js';
import { eventually } from '../support/eventually.js';
import { useGateway } from '../support/gateway.js';
import { countStatuses } from '../support/http.js';
import { Visitor } from '../support/visitor.js';
import { times } from './amounts.js';

/** The messages of the 429s among some results, in order. */
async function refusalsAmong(results) {
  const settled = await Promise.allSettled(results);
  return settled.filter(({ reason }) => reason?.status === 429).map(({ reason }) => reason.message);
}

describe('the limits on calls to context providers', () => {
  const QUESTION = { entities: [{ id: 'hall', type: 'Room' }], attributes: [] };
  const providerOf = (registrant) => ({ address: 'http://provider.test', registrant });
  let [now, status, retries] = [];

  function newClient() {
    [now, status, retries] = [0, 200, []];

    return new ProviderClient({
      outbound: { postJson: async () => ({ status, text: answerWith({ hall: { a: '1' } }) }) },
      store: { now: () => now },
      background: { run: (_name, work) => retries.push(work) },
      log: { warn() {} },
    });
  }

  for (const [whose, limit, registrantOf] of [
    ["one user's providers", 32, () => 'alice'],
    ['all providers', 128, (at) => `user ${at}`],
  ]) {
    it(`let ${limit} go to ${whose} at once, and give one more no values`, async () => {
      const client = newClient();
      const call = (at) => client.ask(providerOf(registrantOf(at)), QUESTION);
      const answers = await Promise.all(times(limit + 1, call));

      assert.deepEqual(
        answers.map(({ length }) => length),
        [...times(limit, () => 1), 0],
      );
      assert.equal((await call(limit)).length, 1);
    });
  }

  it('leave a failing provider alone for a second, and then twice as long, up to a minute', async () => {
    const [client, provider] = [newClient(), providerOf('alice')];
    status = 500;
    await client.ask(provider, QUESTION);

    for (const seconds of [1, 2, 4, 8, 16, 32, 60, 60]) {
      now += seconds * SECOND - 1;
      client.retry(provider, QUESTION);
      assert.equal(retries.length, 0);

      now += 1;
      client.retry(provider, QUESTION);
      assert.equal(retries.length, 1);
      await retries.pop();
    }
  });
});

describe('the limits on waiting arithmetic', () => {
  const stopping = new AbortController();
  const thread = new CryptoThread(stopping.signal);
  const run = (party) => thread.run(party, 'makeKeyPair');
  const REFUSAL = /at most 16 such requests wait at a time, 4 for each caller/;

  after(() => stopping.abort());

  it('take 4 requests from one caller, and refuse one more by name', async () => {
    const refusals = await refusalsAmong(times(5, () => run('alice')));

    assert.equal(refusals.length, 1);
    assert.match(refusals[0], REFUSAL);
  });

  it('take 16 from users beside 16 from strangers, and refuse one more of each', async () => {
    const ofUsers = refusalsAmong(times(17, (at) => run(`user ${at}`)));
    const ofStrangers = refusalsAmong(times(17, (at) => run(ANONYMOUS_PREFIX + at)));

    assert.deepEqual([(await ofUsers).length, (await ofStrangers).length], [1, 1]);
  });
});

describe('the limit on PAM checks', () => {
  it('takes 2 and 16 more that wait, and refuses one more by name', async () => {
    const processes = new PamProcesses();

    // A check whose deadline has passed takes its turn, and starts no process.
    assert.deepEqual(await refusalsAmong(times(19, () => processes.check({}, 0))), [
      '16 password checks are already waiting; try again in 5 seconds',
    ]);
  });
});

describe("the limit on fetches of apps' documents", () => {
  const documents = useDocuments();
  const gateway = useGateway({ ...BOTH_WAYS, trustProxy: true });
  let visitors = 0;

  const open = (url) =>
    ask(new Visitor(gateway, { 'x-forwarded-for': `192.0.2.${++visitors}` }), url);

  it('lets 20 be under way, and refuses one more by name', async () => {
    const answers = [];
    const pages = times(20, () => {
      const url = documents.add();
      const text = JSON.stringify({ client_id: url, ...METADATA });

      documents.answer(url, (res) => answers.push(() => res.end(text)));
      return open(url);
    });
    await eventually(() => assert.equal(answers.length, 20));

    const url = documents.add();
    const refused = await open(url);
    for (const answer of answers) answer();

    assert.deepEqual(countStatuses(await Promise.all(pages)), { 200: 20 });
    assert.deepEqual([refused.status, documents.fetchesOf(url)], [429, 0]);
    assert.match(wordsIn(refused), /20 documents are already being fetched/);
  });
});
