import type { CallerWork, Work } from '../../directory/changes.ts';
import { audit, changeAs } from '../../directory/changes.ts';
import { Lookup } from '../../directory/lookup.ts';
import type { Parts } from '../../directory/parts.ts';
import type { EntityRecord } from '../../directory/records.ts';
import type { Requester } from '../../directory/requester.ts';
import { requireUser } from '../../directory/requester.ts';
import type { Scope } from '../../directory/scopes.ts';
import { requireScope } from '../../directory/scopes.ts';
import { fullUserId } from '../../directory/user-rules.ts';
import { Forbidden, NotFound } from '../../errors.ts';
import { quote } from '../../json.ts';
import { isAdmin } from '../../policy/context.ts';
import { foldName, USER } from '../../policy/names.ts';
import { collect } from '../../store/store.ts';
import type { Community, Member } from './records.ts';
import { COMMUNITY, communityRecords, memberRecords, OWNER } from './records.ts';

// Finding communities and their members, and the checks that every change starts with.

export type Reading = Pick<CallerWork, 'parts' | 'lookup' | 'caller'>;

export function readingAs(parts: Parts, caller: Requester): Reading {
  requireScope(caller, 'entities:read');
  requireUser(caller);

  return { parts, caller, lookup: new Lookup(parts, parts.store, caller.domain) };
}

/** A change by a user, whose token has `scope`. */
export function changeWith<R>(
  parts: Parts,
  requester: Requester,
  [scope, event]: [Scope, string],
  change: (work: CallerWork) => Promise<R>,
): Promise<R> {
  return changeAs(parts, requester, event, (work) => {
    requireScope(work.caller, scope);
    requireUser(work.caller);
    return change(work);
  });
}

/** By its id, or by its name in any case. */
export async function findCommunity(
  { reader, domain }: Lookup,
  idOrName: string,
): Promise<Community | undefined> {
  const byId = await reader.get(communityRecords, [idOrName]);
  return byId?.domain === domain
    ? byId
    : reader.find(communityRecords, 'name', [domain, foldName(idOrName)]);
}

export function memberOf(
  { reader }: Lookup,
  { uid }: Pick<Community, 'uid'>,
  user = '',
): Promise<Member | undefined> {
  return reader.get(memberRecords, [uid, user]);
}

export function membersOf({ reader }: Lookup, { uid }: Community): Promise<Member[]> {
  return collect(reader.scan(memberRecords, { prefix: [uid] }));
}

export function ownersOf(
  { reader, domain }: Lookup,
  { uid }: Community,
  most?: number,
): Promise<Member[]> {
  return collect(reader.scan(memberRecords, { index: 'role', prefix: [domain, OWNER, uid] }), most);
}

/** A private community does not exist for anyone outside it. */
export async function visibleCommunity(
  { lookup, caller }: Reading,
  idOrName: string,
): Promise<{ community: Community; own?: Member }> {
  const community = await findCommunity(lookup, idOrName);
  const own = community && (await memberOf(lookup, community, caller.uid));

  if (!community || (community.isPrivate && !own))
    throw new NotFound(`the community ${quote(idOrName)}`);
  return { community, own };
}

export async function communityFor(
  reading: Reading,
  idOrName: string,
  ...allowed: ('member' | 'owner' | 'admin')[]
): Promise<Community> {
  const { community, own } = await visibleCommunity(reading, idOrName);
  const is = {
    member: own !== undefined,
    owner: own?.roles.includes(OWNER),
    admin: isAdmin(reading.caller),
  };

  if (allowed.some((who) => is[who])) return community;
  throw new Forbidden(
    `only ${allowed.map((who) => (who === 'admin' ? 'an admin' : `its ${who}s`)).join(' or ')} may do this`,
  );
}

/** By her uid, her id, or a local user's name. */
export async function namedUser(lookup: Lookup, name: string): Promise<EntityRecord> {
  const user = await lookup.withUid(name);
  return user?.type === USER ? user : lookup.existingUser(fullUserId(name));
}

export function auditIn(
  work: Work,
  { uid, name }: Community,
  event: string,
  detail?: string,
): Promise<void> {
  return audit(work, {
    event,
    entity: { uid, id: name, type: COMMUNITY, owner: { uid, id: name } },
    detail,
  });
}
