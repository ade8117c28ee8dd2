import { postTo } from './server.ts';

// Encrypting for whoever has some attributes, and decrypting with a key for them.

import { openBody, readCiphertext, sealBody, writeHead } from './ciphertext.ts';
import { loadCurve } from './curve.ts';
import { damaged, EncryptionError } from './encryption-error.ts';
import { decapsulate, encapsulate } from './fame.ts';
import { allOf, parseFormula, satisfyingLeaves } from './formula.ts';
import {
  type AttributeKey,
  authorityOf,
  loadKey,
  loadPublicKey,
  type PrivacyParameters,
} from './keys.ts';

/** Such as `organization=umu and (department=a or department=b)`, or a bubble's attributes. */
export type Audience = string | Record<string, string>;

/** An attribute as NGSI carries it. */
export interface ContextAttribute {
  name: string;
  type?: string;
  value?: unknown;
  metadatas?: { name: string; type?: string; value?: unknown }[];
}

/** The metadata that holds a ciphertext's head, while the value holds its body. */
const HEAD = 'cph';

/** For the attributes that the token's user has now, in the current epoch or an earlier one. */
export function fetchAttributeKey(
  issuer: string,
  token: string,
  epoch?: number,
): Promise<AttributeKey> {
  return postTo(issuer, 'keys', { epoch }, token);
}

export async function encryptFor(
  parameters: PrivacyParameters,
  audience: Audience,
  data: Uint8Array | string,
): Promise<Buffer> {
  return Buffer.concat(await headAndBody(parameters, audience, data));
}

async function headAndBody(
  parameters: PrivacyParameters,
  audience: Audience,
  data: Uint8Array | string,
): Promise<[Buffer, Buffer]> {
  const mcl = await loadCurve();
  const publicKey = loadPublicKey(mcl, parameters);
  const { epoch, encryptionKey } = parameters;

  // As the reader will see it: UTF-8 cannot carry half of a surrogate pair.
  const policy = Buffer.from(typeof audience === 'string' ? audience : allOf(audience)).toString();
  const { root, leaves } = parseFormula(policy);

  const names = [...parameters.attributes, 'domain'];
  const unheld = leaves.find(({ name }) => !names.includes(name));
  if (unheld)
    throw new EncryptionError(
      'policy',
      `no key holds "${unheld.name}"; keys hold what only admins write: ${names.join(', ')}`,
    );

  const { capsule, secret } = encapsulate(mcl, publicKey, epoch, root);
  const head = writeHead(mcl, { authority: authorityOf(encryptionKey), epoch, policy }, capsule);

  return [head, sealBody(secret, head, data)];
}

export async function decryptWith(key: AttributeKey, bytes: Uint8Array): Promise<Buffer> {
  const mcl = await loadCurve();
  const { base, partFor } = loadKey(mcl, key);
  const ciphertext = readCiphertext(mcl, Buffer.from(bytes.buffer, bytes.byteOffset, bytes.length));
  const { authority, epoch, policy, formula, capsule } = ciphertext;

  if (authority !== key.authority)
    throw new EncryptionError(
      'authority',
      'the ciphertext is for another gateway or domain than the key',
    );
  if (epoch !== key.epoch)
    throw new EncryptionError(
      'epoch',
      `the ciphertext needs a key of epoch ${epoch}, and this one is of epoch ${key.epoch}`,
      epoch,
    );

  const leaves = satisfyingLeaves(formula.root, ({ label }) =>
    Object.hasOwn(key.attributes, label),
  );
  if (!leaves)
    throw new EncryptionError(
      'attributes',
      `the key's attributes do not satisfy ${JSON.stringify(policy)}`,
    );

  const rows = capsule.rows.filter((_, at) => leaves.some(({ row }) => row === at));
  return openBody(decapsulate(mcl, { ...capsule, rows }, base, leaves.map(partFor)), ciphertext);
}

/** An attribute for `updateContext`. */
export async function encryptAttribute(
  parameters: PrivacyParameters,
  audience: Audience,
  { name, value }: { name: string; value: unknown },
): Promise<ContextAttribute> {
  const [head, body] = await headAndBody(parameters, audience, JSON.stringify(value ?? null));

  return {
    name,
    type: 'string',
    value: body.toString('base64url'),
    metadatas: [{ name: HEAD, type: 'string', value: head.toString('base64url') }],
  };
}

/** The value of an attribute from a query or a notification. */
export async function decryptAttribute(
  key: AttributeKey,
  { value, metadatas }: ContextAttribute,
): Promise<unknown> {
  const head = metadatas?.find(({ name }) => name === HEAD)?.value;
  if (typeof head !== 'string' || typeof value !== 'string')
    throw new EncryptionError(
      'damaged',
      `an encrypted attribute has text as its value and as "${HEAD}"`,
    );

  const parts = [head, value].map((text) => Buffer.from(text, 'base64url'));
  // Decoding passes over stray characters, and a changed one must not pass.
  if (parts.map((part) => part.toString('base64url')).join() !== [head, value].join())
    throw damaged('the ciphertext');

  const plain = await decryptWith(key, Buffer.concat(parts));
  try {
    return JSON.parse(plain.toString());
  } catch {
    throw damaged('the value');
  }
}
