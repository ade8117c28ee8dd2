// Group encryption at three sizes, beside mcl's own product of six pairings.

import assert from 'node:assert/strict';
import {
  decryptWith,
  encryptFor,
  issueKey,
  loadCurve,
  makeAuthority,
} from '../dist/bench/internals.js';
import { alternating, judge } from './rounds.js';

const DATA = Buffer.alloc(1024, 'reading');

const mcl = await loadCurve();
const authority = await makeAuthority();
const points = [...'abcdef'].map((name) => [mcl.hashAndMapToG1(name), mcl.hashAndMapToG2(name)]);

function sixPairings() {
  return mcl.finalExp(points.map(([p, q]) => mcl.millerLoop(p, q)).reduce((a, b) => mcl.mul(a, b)));
}

function millisecondsOf(work, times) {
  return async () => {
    const start = performance.now();

    for (let run = 0; run < times; run++) await work();
    return (performance.now() - start) / times;
  };
}

for (const size of [1, 10, 50]) {
  const attributes = Array.from({ length: size }, (_, at) => `a${at}`);
  const labels = attributes.map((name) => `${name}=yes`);
  const parameters = { epoch: 1, attributes, encryptionKey: authority.encryptionKey };

  const issue = () => issueKey({ ...authority, epoch: 1, labels });
  const encrypt = () => encryptFor(parameters, labels.join(' and '), DATA);
  const [key, ciphertext] = [await issue(), await encrypt()];
  const decrypt = async (held) => assert.deepEqual(await decryptWith(held, ciphertext), DATA);

  const figures = await alternating(
    [
      millisecondsOf(issue, 1),
      millisecondsOf(encrypt, 1),
      millisecondsOf(() => decrypt({ ...key }), 1),
      millisecondsOf(() => decrypt(key), 10),
      millisecondsOf(sixPairings, 10),
    ],
    5,
  );
  const names = ['key', 'encryption', 'first decryption', 'decryption', 'six pairings'];

  console.log(
    `${size} attributes: ${names.map((name, at) => `${name} ${figures[at].toFixed(1)} ms`).join(', ')}`,
  );
  judge('Decryption over six pairings', figures[3] / figures[4], { most: 3 });
}
