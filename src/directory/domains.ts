import type { Caller } from '../policy/context.ts';
import { isAdmin } from '../policy/context.ts';
import { ADDRESS_NAMES, foldName } from '../policy/names.ts';
import type { Collection, Reader } from '../store/store.ts';
import { FIRST_DOMAIN } from './records.ts';

// Tenants. Each has its own users, admins, groups, clients and entities.

export interface Domain {
  name: string;
  /** Whether only admins write users' addresses. */
  hasAdminWrittenAddresses?: boolean;
}

/** Where a sign-in goes that names a domain that does not exist. No domain can have this name. */
export const NO_DOMAIN = '?';

const FIRST_DOMAIN_NAMES = [FIRST_DOMAIN, 'SocIoTal'].map(foldName);

/** The first domain has a record only once one of its settings has been changed. */
export const domainRecords: Collection<Domain> = {
  name: 'domains',
  cached: true,
  key: ({ name }) => [foldName(name)],
};

export async function findDomain(reader: Reader, name: string): Promise<Domain | undefined> {
  const isFirst = FIRST_DOMAIN_NAMES.includes(foldName(name));
  const stored = await reader.get(domainRecords, [foldName(isFirst ? FIRST_DOMAIN : name)]);

  return stored ?? (isFirst ? { name: FIRST_DOMAIN } : undefined);
}

/** All that it goes by. */
export function namesOfDomain(domain: string): string[] {
  return domain === FIRST_DOMAIN ? FIRST_DOMAIN_NAMES : [domain];
}

export async function* laterDomains(reader: Reader, after?: string): AsyncIterable<Domain> {
  for await (const domain of reader.scan(domainRecords, {
    after: after ? [foldName(after)] : undefined,
  })) {
    if (domain.name !== FIRST_DOMAIN) yield domain;
  }
}

/** The users' attributes that this domain has made admin-written. */
export async function adminWrittenIn(reader: Reader, domain: string): Promise<readonly string[]> {
  return (await findDomain(reader, domain))?.hasAdminWrittenAddresses ? ADDRESS_NAMES : [];
}

/** What other systems are told of a domain. The first goes unnamed, as it does in AGILE. */
export function domainClaim(domain: string): { domain?: string } {
  return domain === FIRST_DOMAIN ? {} : { domain };
}

export function isServerAdmin(caller: Caller): boolean {
  return isAdmin(caller) && caller.domain === FIRST_DOMAIN;
}
