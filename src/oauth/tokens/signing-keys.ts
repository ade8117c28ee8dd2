import { createPrivateKey, generateKeyPair, type KeyObject, sign } from 'node:crypto';
import { promisify } from 'node:util';
import type { JWK, JWTPayload } from 'jose';
import { LRUCache } from 'lru-cache';
import type { AuditLog } from '../../audit/audit-log.ts';
import { StoreUnavailable } from '../../base/errors.ts';
import { mustLoad } from '../../base/must-load.ts';
import { onFirstUse } from '../../base/on-first-use.ts';
import {
  SIGNING_ALGORITHMS,
  type SigningAlgorithm,
} from '../../directory/records/client-settings.ts';
import { FIRST_DOMAIN } from '../../directory/records/records.ts';
import type { Keyring } from '../../directory/secrets/keyring.ts';
import { type Collection, collect, evenIfExpired, NEVER, type Store } from '../../store/store.ts';

interface SigningKey {
  kid: string;
  alg: SigningAlgorithm;
  publicJwk: JWK;
  /** The private key, sealed. It is dropped when a newer key takes over. */
  sealed?: string;
  /** Nothing that this key has signed is valid past this time. */
  neededUntil: number;
}

/**
 * Leeway for a verifier's clock. It also lets `neededUntil` be written only about once a minute.
 */
const SLACK_MS = 60_000;

/** An old key is kept this much longer, since an expired ID token may still come back as a hint. */
const KEPT_FOR_HINTS_MS = 30 * 24 * 3600 * 1000;

export const signingKeyRecords: Collection<SigningKey> = {
  name: 'signingKeys',
  isLasting: true,
  cached: true,
  key: ({ kid }) => [kid],
  indexes: { current: { unique: true, keys: ({ alg, sealed }) => (sealed ? [[alg]] : []) } },
  expiresAt: ({ sealed, neededUntil }) => (sealed ? NEVER : neededUntil + KEPT_FOR_HINTS_MS),
};

/**
 * The keys with which the server signs: a current key for each algorithm, and the earlier keys that
 * unexpired tokens still need.
 *
 * @example
 * const jwt = await keys.sign('ES256', 'example+jwt', { sub: user.uid }, 60);
 * const claims = await keys.claimsOf(jwt, 'example+jwt');
 */
export class SigningKeys {
  readonly #opened = new LRUCache<string, KeyObject>({ max: 2 * SIGNING_ALGORITHMS.length });
  readonly #jose = onFirstUse(() => mustLoad(import('./jose.ts')));
  #ready: Promise<void> | undefined;

  constructor(
    private readonly store: Store,
    private readonly keyring: Keyring,
    private readonly audit: AuditLog,
  ) {}

  /** Makes the keys that are missing. An RSA key can take a small gateway some seconds. */
  ready(): Promise<void> {
    this.#ready ??= this.#makeMissing().catch((error: unknown) => {
      this.#ready = undefined;
      throw error;
    });
    return this.#ready;
  }

  /**
   * The public keys, for the JWKS. RSA keys come first, since old libraries stop at the first kind
   * of key that they do not know.
   */
  async published(): Promise<JWK[]> {
    await this.ready();
    const { store } = this;

    return (await collect(store.scan(signingKeyRecords)))
      .filter(({ sealed, neededUntil }) => sealed || store.expiryOf(neededUntil) > store.now())
      .sort((a, b) => rankOf(a) - rankOf(b))
      .map(({ publicJwk, kid, alg }) => ({ ...publicJwk, kid, alg, use: 'sig' }));
  }

  /** Signs a JWT whose `typ` header is `typ`, and which expires after `seconds`. */
  async sign(
    alg: SigningAlgorithm,
    typ: string,
    claims: JWTPayload,
    seconds: number,
  ): Promise<string> {
    const { kid, key } = await this.#current(alg, seconds);
    const { SignJWT } = await this.#jose();
    const iat = Math.floor(this.store.systemTime() / 1000);

    // An `exp` among the claims can only shorten the token's life.
    return new SignJWT({ ...claims, iat, exp: Math.min(iat + seconds, claims.exp ?? Infinity) })
      .setProtectedHeader({ alg, kid, typ })
      .sign(key);
  }

  /**
   * Signs bytes with the EdDSA key, which stays published for `seconds`. The bytes must be JSON.
   * The signed part of a JWT never is JSON, so the signature cannot pass for a JWT's.
   */
  async signBytes(bytes: Buffer, seconds: number): Promise<string> {
    return sign(null, bytes, (await this.#current('EdDSA', seconds)).key).toString('base64url');
  }

  /**
   * The current key for an algorithm. This makes sure that it stays published for
   * at least `seconds`.
   */
  async #current(alg: SigningAlgorithm, seconds: number): Promise<{ kid: string; key: KeyObject }> {
    await this.ready();
    const { store, keyring } = this;

    const { kid, sealed, neededUntil } =
      (await store.find(signingKeyRecords, 'current', [alg])) ?? {};
    if (!kid || !sealed || neededUntil === undefined) throw new Error(`there is no ${alg} key`);

    const expiresAt = store.now() + seconds * 1000;
    if (neededUntil < expiresAt + SLACK_MS) await this.#keepUntil(kid, expiresAt + 2 * SLACK_MS);

    const key =
      this.#opened.get(kid) ?? createPrivateKey(keyring.open(sealed, signingKeyLabel(kid)));
    this.#opened.set(kid, key);
    return { kid, key };
  }

  /**
   * The claims of a JWT of this type that one of these keys signed, or undefined. This does not
   * check whether the JWT has expired.
   */
  async claimsOf(jwt: string, type: string): Promise<JWTPayload | undefined> {
    const { compactVerify } = await this.#jose();
    const verified = await compactVerify(jwt, async ({ kid, alg, typ }) => {
      const key = await this.store.get(signingKeyRecords, [String(kid)]);
      if (key?.alg !== alg || typ !== type) throw new Error('this is not a token of that type');
      return key.publicJwk;
    }).catch((error: unknown) => {
      if (error instanceof StoreUnavailable) throw error;
    });

    return verified ? JSON.parse(Buffer.from(verified.payload).toString()) : undefined;
  }

  /**
   * Replaces every current key. `dropOld` is for a key that has leaked: whatever the old keys
   * signed stops verifying at once.
   */
  async rotate(dropOld: boolean): Promise<Pick<SigningKey, 'alg' | 'kid'>[]> {
    const { store, audit } = this;
    const made = await Promise.all(SIGNING_ALGORITHMS.map((alg) => this.#generate(alg)));

    await store.transact(async (tx) => {
      for (const old of await collect(tx.scan(evenIfExpired(signingKeyRecords)))) {
        const neededUntil = Math.max(old.neededUntil, store.now());

        if (dropOld) await tx.delete(signingKeyRecords, [old.kid]);
        else if (old.sealed)
          await tx.put(signingKeyRecords, { ...old, sealed: undefined, neededUntil });
      }

      for (const key of made) await tx.put(signingKeyRecords, key);
      await audit.record(tx, { domain: FIRST_DOMAIN, event: 'keys.rotate' });
    });
    return made.map(({ alg, kid }) => ({ alg, kid }));
  }

  async #makeMissing(): Promise<void> {
    const { store } = this;

    for (const alg of SIGNING_ALGORITHMS) {
      if (await store.find(signingKeyRecords, 'current', [alg])) continue;

      const key = await this.#generate(alg);
      await store.transact(async (tx) => {
        if (!(await tx.find(signingKeyRecords, 'current', [alg])))
          await tx.put(signingKeyRecords, key);
      });
    }
  }

  async #generate(alg: SigningAlgorithm): Promise<SigningKey> {
    const { publicKey, privateKey } = await newPair(alg);
    const publicJwk = publicKey.export({ format: 'jwk' });
    const kid = await (await this.#jose()).calculateJwkThumbprint(publicJwk);

    const pem = privateKey.export({ type: 'pkcs8', format: 'pem' }).toString();
    return {
      kid,
      alg,
      publicJwk,
      sealed: this.keyring.seal(pem, signingKeyLabel(kid)),
      neededUntil: 0,
    };
  }

  #keepUntil(kid: string, neededUntil: number): Promise<void> {
    return this.store.transact(async (tx) => {
      const key = await tx.get(signingKeyRecords, [kid]);
      if (key && key.neededUntil < neededUntil)
        await tx.put(signingKeyRecords, { ...key, neededUntil });
    });
  }
}

/** Orders keys by algorithm, and puts each algorithm's current key before its earlier ones. */
function rankOf({ alg, sealed }: SigningKey): number {
  return 2 * SIGNING_ALGORITHMS.indexOf(alg) + (sealed ? 0 : 1);
}

/** The label under which a private key is sealed, so that it opens only as the key with this id. */
export function signingKeyLabel(kid: string): string {
  return `signing key/${kid}`;
}

function newPair(alg: SigningAlgorithm): Promise<{ publicKey: KeyObject; privateKey: KeyObject }> {
  const generate = promisify(generateKeyPair);

  if (alg === 'RS256') return generate('rsa', { modulusLength: 2048 });
  return alg === 'ES256' ? generate('ec', { namedCurve: 'P-256' }) : generate('ed25519');
}
