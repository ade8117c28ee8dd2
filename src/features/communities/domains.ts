import type { Work } from '../../directory/changes.ts';
import { audit, auditingDenial, transactAs } from '../../directory/changes.ts';
import {
  adminWrittenIn,
  domainRecords,
  findDomain,
  isServerAdmin,
  laterDomains,
} from '../../directory/domains.ts';
import { Lookup } from '../../directory/lookup.ts';
import { generatePassword } from '../../directory/operator.ts';
import type { Parts } from '../../directory/parts.ts';
import { FIRST_DOMAIN } from '../../directory/records.ts';
import { createOwnUser, hashOfChosen } from '../../directory/registration.ts';
import type { Requester } from '../../directory/requester.ts';
import { requireFresh } from '../../directory/requester.ts';
import { requireScope } from '../../directory/scopes.ts';
import { LOCAL_AUTH } from '../../directory/user-rules.ts';
import { blaming, Conflict, Forbidden, Invalid } from '../../errors.ts';
import type { Json, JsonObject } from '../../json.ts';
import { isObject, quote, rejectUnknownKeys } from '../../json.ts';
import { textIn } from './communities.ts';
import { derivedId } from './roles.ts';

export interface NewDomain {
  id: string;
  name: string;
  /** The password is here only if the server made it up, and is shown this once. */
  admin: { id: string; user_name: string; password?: string };
}

export interface DomainView {
  id: string;
  name: string;
}

const DOMAIN_NAME = /^[\p{L}\p{N}]([\p{L}\p{M}\p{N} ._-]{0,62}[\p{L}\p{M}\p{N}])?$/u;

export function domainView(name: string): DomainView {
  return { id: derivedId('domain', name), name };
}

function requireServerAdmin(caller: Requester): void {
  requireScope(caller, 'manage');
  if (!isServerAdmin(caller))
    throw new Forbidden('only an admin of the first domain manages domains');
}

export class Domains {
  constructor(private readonly parts: Parts) {}

  async *list(caller: Requester, after?: string): AsyncIterable<DomainView> {
    requireServerAdmin(caller);

    if (!after) yield domainView(FIRST_DOMAIN);
    for await (const { name } of laterDomains(
      this.parts.store,
      after === FIRST_DOMAIN ? undefined : after,
    ))
      yield domainView(name);
  }

  /** It comes with its first admin, since its maker has no rights in it. */
  create(requester: Requester, given: JsonObject): Promise<NewDomain> {
    const { parts } = this;

    return auditingDenial(parts, requester, 'domain.create', async () => {
      requireServerAdmin(requester);
      requireFresh(requester);

      const { name, user_name, chosen } = parseDomain(given);
      const password = chosen ?? generatePassword();
      const hash = await hashOfChosen(parts, password).catch(blaming('password'));

      return transactAs(parts, requester, async (work) => {
        const { tx } = work;
        requireServerAdmin(work.caller);
        if (await findDomain(tx, name))
          throw new Conflict(`the domain ${quote(name)} already exists`).about('name');

        await tx.put(domainRecords, { name });
        await audit(work, { event: 'domain.create', detail: name });

        const within = { parts, tx, lookup: new Lookup(parts, tx, name) };
        const { id } = await createOwnUser(
          within,
          { user_name, auth_type: LOCAL_AUTH, role: 'admin', password },
          hash,
          true,
        );
        return {
          ...domainView(name),
          admin: { id, user_name, password: chosen ? undefined : password },
        };
      });
    });
  }
}

function parseDomain(given: JsonObject): { name: string; user_name: string; chosen?: string } {
  rejectUnknownKeys(given, ['name', 'admin']);

  const { name, admin = {} } = given;
  if (typeof name !== 'string' || !DOMAIN_NAME.test(name)) {
    throw new Invalid(
      'a domain needs a "name" of up to 64 letters, digits, spaces and . _ -',
    ).about('name');
  }
  if (!isObject(admin)) throw new Invalid('"admin" must be {user_name, password}');
  rejectUnknownKeys(admin, ['user_name', 'password']);

  const { user_name = 'admin', password } = admin;
  return {
    name,
    user_name: textIn('user_name', user_name),
    chosen: password === undefined ? undefined : textIn('password', password),
  };
}

export async function addressRule({ lookup }: Work): Promise<{ adminWritten: boolean }> {
  return { adminWritten: (await adminWrittenIn(lookup.reader, lookup.domain)).length > 0 };
}

export async function setAddressRule(
  work: Work,
  adminWritten: Json | undefined,
): Promise<{ adminWritten: boolean }> {
  const { tx, lookup } = work;
  if (typeof adminWritten !== 'boolean') throw new Invalid('"adminWritten" must be true or false');

  await tx.put(domainRecords, {
    ...(await findDomain(tx, lookup.domain)),
    name: lookup.domain,
    hasAdminWrittenAddresses: adminWritten,
  });
  await audit(work, {
    event: 'domain.update',
    detail: `addresses are ${adminWritten ? 'admin' : 'self'}-written`,
  });
  return { adminWritten };
}
