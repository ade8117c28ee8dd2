import { requireFresh } from './requester.ts';

// What admins decide about second factors.

import { Invalid } from '../errors.ts';
import type { Json } from '../json.ts';
import type { Collection } from '../store/store.ts';
import { updateAccount, withSignInsEnded } from './accounts.ts';
import { audit, type Work } from './changes.ts';
import { checkName } from './lookup.ts';
import type { Parts } from './parts.ts';
import type { EntityRecord } from './records.ts';

const EVERYONE = '*';
const MOST_ROLES = 100;

export const factorRuleRecords: Collection<{ domain: string; roles: string[] }> = {
  name: 'factorRules',
  cached: true,
  key: ({ domain }) => [domain],
};

export async function rolesNeedingFactor({ store }: Parts, domain: string): Promise<string[]> {
  return (await store.get(factorRuleRecords, [domain]))?.roles ?? [];
}

export async function isFactorRequired(
  parts: Parts,
  { domain, attributes }: EntityRecord,
): Promise<boolean> {
  const roles = await rolesNeedingFactor(parts, domain);
  return roles.some((role) => role === EVERYONE || role === attributes.role);
}

export async function requireFactorFor(work: Work, given: Json | undefined): Promise<string[]> {
  if (
    !Array.isArray(given) ||
    given.length > MOST_ROLES ||
    given.some((role) => typeof role !== 'string')
  ) {
    throw new Invalid(`"roles" must be a list of at most ${MOST_ROLES} role names, or ["*"]`);
  }

  requireFresh(work.caller);

  const roles = [...new Set(given.map(String))];
  for (const role of roles) checkName('a role', role);

  await work.tx.put(factorRuleRecords, { domain: work.lookup.domain, roles });
  await audit(work, { event: 'factor.require', detail: roles.join(' ') });
  return roles;
}

/** For a lost phone or a stolen account. Whoever has that may be signed in, or have linked a way in. */
export async function resetFactors(work: Work, id: string): Promise<void> {
  requireFresh(work.caller);

  const user = await work.lookup.existingUser(id);
  const none = { totp: undefined, passkeys: undefined, recoveryCodes: undefined };

  await updateAccount(work.tx, user, (account) => {
    const links = account.links?.filter(
      ({ signsIn, provider }) => !signsIn || provider === user.attributes.auth_type,
    );
    return withSignInsEnded({ ...account, ...none, links });
  });
  await audit(work, { event: 'factor.reset', entity: user });
}
