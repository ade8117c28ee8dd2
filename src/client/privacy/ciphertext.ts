// A ciphertext is a head, which holds the policy and FAME's points, and a body in AES-256-GCM.
// docs/privacy.md has the layout.

import { createCipheriv, createDecipheriv, createHash, hkdfSync } from 'node:crypto';
import type { GT } from 'mcl-wasm';
import { BYTES, type Curve, encode, encodeWhole, triple, ValueReader } from './curve.ts';
import { damaged, EncryptionError } from './encryption-error.ts';
import type { Capsule } from './fame.ts';
import { type ParsedFormula, parseFormula } from './formula.ts';
import { AUTHORITY_BYTES } from './keys.ts';

export interface Addressee {
  authority: string;
  epoch: number;
  policy: string;
}

export interface Ciphertext extends Addressee {
  formula: ParsedFormula;
  capsule: Capsule;
  head: Buffer;
  body: Buffer;
}

const MAGIC = 'LGABE';
const VERSION = 1;
const AT = {
  version: 5,
  authority: 6,
  epoch: 6 + AUTHORITY_BYTES,
  length: 10 + AUTHORITY_BYTES,
  policy: 12 + AUTHORITY_BYTES,
};
const CIPHER = 'aes-256-gcm';
const TAG_BYTES = 16;
const WHAT = 'the ciphertext';

export function writeHead(
  mcl: Curve,
  { authority, epoch, policy }: Addressee,
  { ct0, rows }: Capsule,
): Buffer {
  const start = Buffer.alloc(AT.policy);

  start.write(MAGIC);
  start.writeUInt8(VERSION, AT.version);
  start.write(authority, AT.authority, 'base64url');
  start.writeUInt32BE(epoch, AT.epoch);
  start.writeUInt16BE(Buffer.byteLength(policy), AT.length);
  return Buffer.concat([start, Buffer.from(policy), encode(ct0), encodeWhole(mcl, rows.flat())]);
}

export function readCiphertext(mcl: Curve, bytes: Buffer): Ciphertext {
  if (bytes.length < AT.policy || bytes.toString('latin1', 0, AT.version) !== MAGIC)
    throw new EncryptionError('damaged', 'this is not a Lockgate ciphertext');
  if (bytes[AT.version] !== VERSION)
    throw new EncryptionError(
      'damaged',
      `${WHAT} has format ${bytes[AT.version]}, and this release reads ${VERSION}`,
    );

  const pointsAt = AT.policy + bytes.readUInt16BE(AT.length);
  const policy = bytes.toString('utf8', AT.policy, pointsAt);
  const formula = formulaIn(policy);
  const bodyAt = pointsAt + 3 * (BYTES.g2 + formula.leaves.length * BYTES.wholeG1);
  if (bytes.length < bodyAt + TAG_BYTES) throw damaged(WHAT);

  const from = new ValueReader(mcl, bytes.subarray(pointsAt, bodyAt), WHAT);

  return {
    authority: bytes.toString('base64url', AT.authority, AT.epoch),
    epoch: bytes.readUInt32BE(AT.epoch),
    policy,
    formula,
    capsule: {
      ct0: triple(() => from.g2()),
      rows: formula.leaves.map(() => triple(() => from.wholeG1())),
    },
    head: bytes.subarray(0, bodyAt),
    body: bytes.subarray(bodyAt),
  };
}

function formulaIn(policy: string): ParsedFormula {
  try {
    return parseFormula(policy);
  } catch {
    throw damaged(WHAT);
  }
}

/** Both come from the whole head, so no byte of that can change. Each secret is used once. */
function keyAndNonce(secret: GT, head: Buffer): [Buffer, Buffer] {
  const salt = createHash('sha256').update(head).digest();
  const bytes = Buffer.from(
    hkdfSync('sha256', secret.serialize(), salt, `lockgate-abe-${VERSION}`, 32 + 12),
  );

  return [bytes.subarray(0, 32), bytes.subarray(32)];
}

export function sealBody(secret: GT, head: Buffer, data: Uint8Array | string): Buffer {
  const cipher = createCipheriv(CIPHER, ...keyAndNonce(secret, head)).setAAD(head);

  return Buffer.concat([cipher.update(data), cipher.final(), cipher.getAuthTag()]);
}

export function openBody(secret: GT, { head, body }: Ciphertext): Buffer {
  const decipher = createDecipheriv(CIPHER, ...keyAndNonce(secret, head), {
    authTagLength: TAG_BYTES,
  });
  decipher.setAAD(head).setAuthTag(body.subarray(-TAG_BYTES));

  try {
    return Buffer.concat([decipher.update(body.subarray(0, -TAG_BYTES)), decipher.final()]);
  } catch {
    throw damaged(`${WHAT} or the key`);
  }
}
