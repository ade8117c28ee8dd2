import { randomBytes } from 'node:crypto';
import { Conflict, Invalid } from '../errors.ts';
import { CLIENT } from '../policy/names.ts';
import { Access } from './access.ts';
import { updateAccount } from './accounts.ts';
import { audit, type Work } from './changes.ts';
import { checkClientChange } from './client-rules.ts';
import { touching } from './draft.ts';
import { nameOf } from './lookup.ts';
import { requireScope } from './scopes.ts';

export const DEFAULT_OVERLAP_SECONDS = 24 * 3600;
const LONGEST_OVERLAP_SECONDS = 30 * 24 * 3600;

export function generateClientSecret(): string {
  return randomBytes(32).toString('hex');
}

export function parseOverlap(given: unknown = DEFAULT_OVERLAP_SECONDS): number {
  const isWhole = typeof given !== 'object' && /^\d+$/.test(String(given));
  if (isWhole && Number(given) <= LONGEST_OVERLAP_SECONDS) return Number(given);

  throw new Invalid(`"overlap" must be whole seconds, from 0 to ${LONGEST_OVERLAP_SECONDS}`);
}

/** Gives a client a new secret. The one before works for `overlap` seconds more. */
export async function rotateSecret(work: Work, id: string, overlap: number): Promise<string> {
  const { parts, tx, lookup, caller } = work;
  if (caller) requireScope(caller, 'manage');

  const entity = await lookup.existingEntity({ type: CLIENT, id });
  const { attributes } = entity;
  const field = 'clientSecret';

  if (caller) {
    (await Access.to(entity, caller, parts, lookup)).require('write', [field]);
    checkClientChange(caller, {
      entity,
      attributes,
      previous: touching(field, attributes),
    });
  }

  const secret = generateClientSecret();
  await updateAccount(tx, entity, (account) => {
    if (!account.secretHash) throw new Conflict(`${nameOf(entity)} has no secret to rotate`);

    const outgoing = { hash: account.secretHash, until: parts.store.now() + overlap * 1000 };
    return { ...account, secretHash: parts.hasher.fast(secret), outgoingSecret: outgoing };
  });

  await audit(work, { event: 'entity.update', entity, field });
  return secret;
}
