import { createHash } from 'node:crypto';
import type { Work } from '../../directory/changes.ts';
import { audit } from '../../directory/changes.ts';
import type { Lookup } from '../../directory/lookup.ts';
import { Conflict, Invalid } from '../../errors.ts';
import type { Json } from '../../json.ts';
import { asText, quote } from '../../json.ts';
import { foldName } from '../../policy/names.ts';
import { memberOf } from './finding.ts';
import type { Community } from './records.ts';
import { communityLimits, MEMBER, memberRecords, OWNER, roleRecords } from './records.ts';
import { stageOf } from './stages/activity.ts';

export interface Role {
  id: string;
  name: string;
}

const ROLE_NAME = /^[a-z][a-z\d_-]{0,63}$/;

/** An id that needs no record: the same name in the same domain always gives it. */
export function derivedId(...names: string[]): string {
  const hex = createHash('sha256').update(JSON.stringify(names)).digest('hex');
  return hex.replace(/^(.{8})(.{4}).(.{3}).(.{3})(.{12}).*/, '$1-$2-8$3-a$4-$5');
}

export function roleNamed(domain: string, name: string): Role {
  return { id: derivedId('role', domain, name), name };
}

export async function rolesOfDomain({ reader, domain }: Lookup): Promise<Role[]> {
  const { names = [] } = (await reader.get(roleRecords, [domain])) ?? {};
  return [OWNER, MEMBER, ...names].map((name) => roleNamed(domain, name));
}

/** The names of roles that are given by name or by id. */
export async function knownRoles(lookup: Lookup, given: Json | undefined): Promise<string[]> {
  const known = await rolesOfDomain(lookup);
  if (!Array.isArray(given) || given.length === 0)
    throw new Invalid('"roles" must list one or more roles').about('roles');

  return given.map((wanted) => {
    const role = known.find(({ id, name }) => id === wanted || name === foldName(asText(wanted)));
    if (role) return role.name;

    throw new Invalid(
      `there is no role ${quote(asText(wanted))} (known: ${known.map(({ name }) => name).join(', ')})`,
    ).about('roles');
  });
}

/** Her roles as of now. An outsider has none. */
export async function rolesIn(
  lookup: Lookup,
  community: Community,
  user?: string,
): Promise<string[]> {
  const member = await memberOf(lookup, community, user);
  if (!member || Object.keys(community.stageRoles).length === 0) return member?.roles ?? [];

  const earned = community.stageRoles[(await stageOf(lookup, community, member)).stage];
  const isDefined = (await rolesOfDomain(lookup)).some(({ name }) => name === earned);

  return earned && isDefined ? [...new Set([...member.roles, earned])] : member.roles;
}

export async function defineRole(work: Work, written: string): Promise<Role> {
  const { lookup, tx } = work;
  const name = written.trim().toLowerCase();
  const [, , ...names] = (await rolesOfDomain(lookup)).map((role) => role.name);

  if (!ROLE_NAME.test(name))
    throw new Invalid('a role is named with up to 64 letters, digits, - and _').about('name');
  if ([OWNER, MEMBER, ...names].includes(name))
    throw new Conflict(`the role ${quote(name)} already exists`).about('name');
  if (names.length >= communityLimits.roles)
    throw new Invalid(`a domain has at most ${communityLimits.roles} roles of its own`);

  await tx.put(roleRecords, { domain: lookup.domain, names: [...names, name] });
  await audit(work, { event: 'role.create', detail: name });
  return roleNamed(lookup.domain, name);
}

export async function removeRole(work: Work, given: string): Promise<void> {
  const {
    tx,
    lookup: { domain },
  } = work;
  const [name = ''] = await knownRoles(work.lookup, [given]);

  if (name === OWNER || name === MEMBER) throw new Conflict(`the role ${quote(name)} is built in`);
  for await (const { user } of tx.scan(memberRecords, { index: 'role', prefix: [domain, name] })) {
    throw new Conflict(`${user.id} still has the role ${quote(name)}`);
  }

  const { names = [] } = (await tx.get(roleRecords, [domain])) ?? {};
  await tx.put(roleRecords, { domain, names: names.filter((other) => other !== name) });
  await audit(work, { event: 'role.delete', detail: name });
}
