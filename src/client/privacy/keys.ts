// The keys of group encryption, as JSON and as points.

import { createHash } from 'node:crypto';
import type { G1 } from 'mcl-wasm';
import { BYTES, type Curve, encode, loadCurve, type Triple, triple, ValueReader } from './curve.ts';
import { damaged } from './encryption-error.ts';
import { type KeyBase, type MasterKey, makeKey, type PublicKey, setUp } from './fame.ts';
import { type Leaf, MOST_USES } from './formula.ts';

/** What a domain publishes. Keys are in base64url. */
export interface PrivacyParameters {
  domain: string;
  epoch: number;
  /** The names of those that a key or a credential can hold. */
  attributes: string[];
  encryptionKey: string;
  credentialKey: string;
}

/** A user's secret. It is plain JSON. */
export interface AttributeKey {
  format: 1;
  authority: string;
  epoch: number;
  base: string;
  /** By `name=value`. */
  attributes: Record<string, string>;
}

export interface LoadedKey {
  base: KeyBase;
  partFor(leaf: Leaf): Triple<G1>;
}

export const AUTHORITY_BYTES = 16;

// Checking points is slow, so it is done once for as long as a key is kept.
const loadedKeys = new WeakMap<AttributeKey, LoadedKey>();
const loadedParameters = new WeakMap<PrivacyParameters, PublicKey>();

export function isEpoch(value: unknown): value is number {
  return typeof value === 'number' && Number.isInteger(value) && value >= 1 && value < 2 ** 32;
}

export function authorityOf(encryptionKey: string): string {
  return createHash('sha256')
    .update(encryptionKey)
    .digest()
    .toString('base64url', 0, AUTHORITY_BYTES);
}

export async function makeAuthority(): Promise<{ masterKey: string; encryptionKey: string }> {
  const {
    master: { a, b, d },
    publicKey: { H, T },
  } = setUp(await loadCurve());

  return {
    masterKey: encode([...a, ...b, ...d]).toString('base64url'),
    encryptionKey: encode([...H, ...T]).toString('base64url'),
  };
}

export async function issueKey({
  masterKey,
  encryptionKey,
  epoch,
  labels,
}: {
  masterKey: string;
  encryptionKey: string;
  epoch: number;
  labels: string[];
}): Promise<AttributeKey> {
  const mcl = await loadCurve();
  const from = readerOf(mcl, masterKey, 'the master key');
  const master: MasterKey = {
    a: [from.scalar(), from.scalar()],
    b: [from.scalar(), from.scalar()],
    d: triple(() => from.scalar()),
  };

  const { base, partFor } = makeKey(mcl, master, epoch);
  const copiesOf = (label: string): G1[] =>
    Array.from({ length: MOST_USES }, (_, use) => partFor({ label, use })).flat();

  return {
    format: 1,
    authority: authorityOf(encryptionKey),
    epoch,
    base: encode([...base.sk0, ...base.skPrime]).toString('base64url'),
    attributes: Object.fromEntries(
      labels.map((label) => [label, encode(copiesOf(label)).toString('base64url')]),
    ),
  };
}

export function loadPublicKey(mcl: Curve, parameters: PrivacyParameters): PublicKey {
  const what = 'the set of public parameters';
  if (!isEpoch(parameters?.epoch) || !Array.isArray(parameters.attributes)) throw damaged(what);

  const known = loadedParameters.get(parameters);
  if (known) return known;

  const from = readerOf(mcl, parameters.encryptionKey, what);
  const publicKey: PublicKey = { H: [from.g2(), from.g2()], T: [from.gt(), from.gt()] };
  from.end();

  loadedParameters.set(parameters, publicKey);
  return publicKey;
}

export function loadKey(mcl: Curve, key: AttributeKey): LoadedKey {
  const known = loadedKeys.get(key);
  if (known) return known;

  const isWhole =
    key?.format === 1 &&
    isEpoch(key.epoch) &&
    typeof key.attributes === 'object' &&
    key.attributes !== null;
  if (!isWhole) throw damaged('the key');

  const from = readerOf(mcl, key.base, 'the key');
  const base = { sk0: triple(() => from.g2()), skPrime: triple(() => from.g1()) };
  from.end();

  const parts = new Map<string, Triple<G1>>();

  function partFor({ label, use }: Leaf): Triple<G1> {
    const copy = readerOf(mcl, key.attributes[label], 'the key', use * 3 * BYTES.g1);
    const part = parts.get(use + label) ?? triple(() => copy.g1());

    parts.set(use + label, part);
    return part;
  }

  loadedKeys.set(key, { base, partFor });
  return { base, partFor };
}

function readerOf(mcl: Curve, text: unknown, what: string, start = 0): ValueReader {
  if (typeof text !== 'string') throw damaged(what);

  return new ValueReader(mcl, Buffer.from(text, 'base64url').subarray(start), what);
}
