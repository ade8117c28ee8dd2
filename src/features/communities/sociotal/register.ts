import { findDomain, NO_DOMAIN } from '../../../directory/domains.ts';
import { Lookup } from '../../../directory/lookup.ts';
import type { Parts } from '../../../directory/parts.ts';
import type { EntityRecord } from '../../../directory/records.ts';
import { FIRST_DOMAIN } from '../../../directory/records.ts';
import type { Requester } from '../../../directory/requester.ts';
import { selfWrittenIn } from '../../../directory/self-asserted.ts';
import { LOCAL_AUTH } from '../../../directory/user-rules.ts';
import { Forbidden, Invalid, Unauthenticated } from '../../../errors.ts';
import type { JsonObject } from '../../../json.ts';
import { isObject, quote } from '../../../json.ts';
import { isAdmin } from '../../../policy/context.ts';
import { noteClaim } from '../claims.ts';
import { privateCommunityOf, textIn } from '../communities.ts';
import type { CommunityServices } from '../services.ts';
import { ADDRESS_FIELDS, domainOf, USER_FIELDS } from './views.ts';

// USERS/registerUser.

interface Applicant {
  userName: string;
  password: string;
  domain: string;
  isActive: boolean;
  attributes: Record<string, string>;
}

export async function registerUser(
  services: CommunityServices,
  body: JsonObject,
  address: string,
  caller?: Requester,
): Promise<object> {
  const { parts } = services;
  const applicant = await parseApplicant(parts, body);
  const user =
    caller && isAdmin(caller)
      ? await createAsAdmin(services, caller, applicant)
      : await signUp(services, applicant, address, caller);

  return {
    userId: user.uid,
    domainId: domainOf(user.domain).id,
    communityId: (await privateCommunityOf(parts, user)).uid,
  };
}

async function parseApplicant({ store }: Parts, body: JsonObject): Promise<Applicant> {
  const { address = {}, domain = FIRST_DOMAIN } = body;
  if (!isObject(address)) throw new Invalid('"address" must be an object');

  const read = (from: JsonObject, fields: Record<string, string>): [string, string][] =>
    Object.entries(fields).flatMap(([field, attribute]) =>
      from[field] ? [[attribute, textIn(field, from[field])]] : [],
    );

  const { user_name: userName, ...attributes } = Object.fromEntries([
    ...read(body, USER_FIELDS),
    ...read(address, ADDRESS_FIELDS),
  ]);
  if (!userName) throw new Invalid('the body needs "username"');

  return {
    userName,
    password: textIn('password', body.password),
    domain: (await findDomain(store, textIn('domain', domain)))?.name ?? NO_DOMAIN,
    isActive: body.active === true || body.active === 'true',
    attributes,
  };
}

async function createAsAdmin(
  { parts, directory }: CommunityServices,
  admin: Requester,
  applicant: Applicant,
): Promise<EntityRecord> {
  const { userName: user_name, password, isActive: active, attributes } = applicant;
  if (applicant.domain !== admin.domain)
    throw new Forbidden(
      `you register users in your own domain alone, which is ${quote(domainOf(admin.domain).name)}`,
    );

  const { entity } = await directory.writer.createUser(admin, {
    ...attributes,
    user_name,
    auth_type: LOCAL_AUTH,
    password,
    active,
  });
  return new Lookup(parts, parts.store, admin.domain).existingUser(entity.id);
}

async function signUp(
  { parts, directory }: CommunityServices,
  applicant: Applicant,
  address: string,
  caller?: Requester,
): Promise<EntityRecord> {
  const { userName, password, domain, isActive, attributes } = applicant;
  const { registration } = directory;

  if (!registration.takesLocalUsers || domain !== FIRST_DOMAIN) {
    throw new (caller ? Forbidden : Unauthenticated)(
      "registration is closed, so this needs an admin's token",
    );
  }

  const isSelfWritten = await selfWrittenIn(parts, new Lookup(parts, parts.store, domain));
  const those = (areHers: boolean): Record<string, string> =>
    Object.fromEntries(
      Object.entries(attributes).filter(([name]) => isSelfWritten(name) === areHers),
    );

  const user = await registration.signUp(
    { domain, address },
    { userName, authType: LOCAL_AUTH },
    password,
    { profile: those(true), waits: !isActive },
  );
  if (Object.keys(those(false)).length > 0) await noteClaim(parts, user, those(false));
  return user;
}
