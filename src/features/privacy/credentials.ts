import { proofLength } from '../../client/privacy/bbs.ts';
import {
  type AttributeProof,
  type Credential,
  DAY_SECONDS,
  presentationHeaderOf,
  statementOf,
} from '../../client/privacy/credentials.ts';
import { changeAs } from '../../directory/changes.ts';
import { checkName, Lookup } from '../../directory/lookup.ts';
import type { Parts } from '../../directory/parts.ts';
import type { Requester } from '../../directory/requester.ts';
import { Forbidden, Invalid } from '../../errors.ts';
import type { Json, JsonObject } from '../../json.ts';
import { isObject, isScalar, quote } from '../../json.ts';
import type { Caller } from '../../policy/context.ts';
import type { Arithmetic } from './arithmetic.ts';
import { STRANGER } from './arithmetic.ts';
import { assuredNames } from './assured.ts';
import { type Authorities, attributesToIssue } from './authorities.ts';
import type { Challenges } from './challenges.ts';
import { authorityRecords } from './records.ts';

/** Signs users' attributes, and checks what their holders show of them. */
export class Credentials {
  constructor(
    private readonly parts: Parts,
    private readonly authorities: Authorities,
    private readonly challenges: Challenges,
    private readonly arithmetic: Arithmetic,
  ) {}

  /** All that are issued on one day end with the next. */
  async issue(requester: Requester): Promise<Credential> {
    const { parts, authorities } = this;
    const { uid, domain } = requester;

    const attributes = await changeAs(parts, requester, 'privacy.credential', async (work) => {
      // It is not audited: an entry just before an anonymous one would name her.
      const held = await attributesToIssue(work);
      return (await assuredNames(work.lookup)).map((name) =>
        Object.hasOwn(held, name) ? { name, value: held[name] } : { name },
      );
    });

    const authority = await authorities.of(domain);
    const expires = (Math.floor(parts.store.now() / 1000 / DAY_SECONDS) + 2) * DAY_SECONDS;
    const unsigned = { domain, expires, publicKey: authority.credentialKey, attributes };
    const secretKey = authorities.secretOf(authority, 'signingKey');

    return {
      format: 1,
      ...unsigned,
      signature: await this.arithmetic.run(uid, 'signStatement', {
        ...statementOf(unsigned),
        secretKey,
      }),
    };
  }

  /** Uses the proof up, and gives the caller that it stands for. The cheap checks come first. */
  async accept(
    { domain, expires, challenge, shown, proof }: AttributeProof,
    request: JsonObject,
    address: string,
  ): Promise<Caller> {
    const { parts } = this;

    this.challenges.requireOpen(challenge);
    if (expires * 1000 <= parts.store.now()) throw new Forbidden('the credential has expired');

    const authority = await parts.store.get(authorityRecords, [domain]);
    const names = await assuredNames(new Lookup(parts, parts.store, domain));
    const attributes = names.flatMap((name, index) =>
      Object.hasOwn(shown, name) ? { name, value: shown[name], index } : [],
    );

    const bytes = Buffer.from(proof, 'base64url');
    const isInShape =
      attributes.length === Object.keys(shown).length &&
      bytes.length === proofLength(names.length - attributes.length) &&
      bytes.toString('base64url') === proof;

    const isValid =
      authority &&
      isInShape &&
      (await this.arithmetic.run(STRANGER + address, 'isProofValid', {
        ...statementOf({ domain, expires, publicKey: authority.credentialKey, attributes }),
        indexes: attributes.map(({ index }) => index),
        presentationHeader: presentationHeaderOf(challenge, request),
        proof,
      }));
    if (!isValid)
      throw new Forbidden(
        'the proof is not valid for this request; a new credential may be needed',
      );

    await this.challenges.spend(challenge);
    return {
      kind: 'anonymous',
      domain,
      scopes: [],
      attributes: shown,
      hidden: [],
      groups: new Set(),
    };
  }
}

export function parseProof(given: Json | undefined): AttributeProof {
  const { domain, expires, challenge, shown, proof } = isObject(given) ? given : {};
  const areTexts =
    typeof domain === 'string' && typeof challenge === 'string' && typeof proof === 'string';

  if (!areTexts || typeof expires !== 'number' || !isObject(shown))
    throw new Invalid('"proof" needs domain, expires, challenge, shown and proof');
  if (Object.keys(shown).length === 0) throw new Invalid('a proof shows at least one attribute');
  checkName('"domain"', domain);

  const entries = Object.entries(shown).map(([name, value]) => {
    if (!isScalar(value) || value === null)
      throw new Invalid(`the shown ${quote(name)} must be text, a number, true or false`);
    return [name, value] as const;
  });
  return { domain, expires, challenge, proof, shown: Object.fromEntries(entries) };
}
