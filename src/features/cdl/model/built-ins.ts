import type { Lookup } from '../../../directory/lookup.ts';
import type { EntityRecord, GroupRecord, Owner } from '../../../directory/records.ts';
import { groupRecords } from '../../../directory/records.ts';
import { groupTarget } from '../../../directory/removal.ts';
import { mapped } from '../../../http/streaming.ts';
import { USER } from '../../../policy/names.ts';
import type { Relation } from './entries.ts';

// The directory, as sets and relations that a model can read.

import { membersOf } from '../../communities/finding.ts';
import {
  type Community,
  communityRecords,
  type Member,
  memberRecords,
  OWNER,
} from '../../communities/records.ts';

interface BuiltInSet {
  has(lookup: Lookup, element: string): Promise<boolean>;
  all(lookup: Lookup): AsyncIterable<string>;
}

interface BuiltInRelation extends Relation {
  forwards(lookup: Lookup, element: string): AsyncIterable<string>;
  backwards(lookup: Lookup, element: string): AsyncIterable<string>;
}

/** A group goes by its owner too, since anyone can make one of any name. */
export function elementOfGroup({ name, owner }: { name: string; owner: Owner }): string {
  return groupTarget({ uid: '', name, owner }).id;
}

async function userNamed(lookup: Lookup, id: string): Promise<EntityRecord | undefined> {
  const user = await lookup.user(id);
  return user?.id === id ? user : undefined;
}

async function groupNamed(lookup: Lookup, element: string): Promise<GroupRecord | undefined> {
  // A name and an owner's id may each hold the separator, so an element that could mean two means none.
  const [name = '', owner = '', more] = element.split('###');
  return more === undefined
    ? lookup.reader.find(groupRecords, 'name', [lookup.domain, name, owner])
    : undefined;
}

async function listedCommunity(
  { reader, domain }: Lookup,
  uid: string,
): Promise<Community | undefined> {
  const community = await reader.get(communityRecords, [uid]);
  return community?.domain === domain && !community.isPrivate ? community : undefined;
}

export const BUILT_IN_SETS: ReadonlyMap<string, BuiltInSet> = new Map<string, BuiltInSet>(
  Object.entries({
    '@users': {
      has: async (lookup, id) => (await userNamed(lookup, id)) !== undefined,
      all: (lookup) => mapped(lookup.ofType(USER), ({ id }) => id),
    },
    '@groups': {
      has: async (lookup, element) => (await groupNamed(lookup, element)) !== undefined,
      all: ({ reader, domain }) =>
        mapped(reader.scan(groupRecords, { index: 'name', prefix: [domain] }), elementOfGroup),
    },
    '@communities': {
      has: async (lookup, uid) => (await listedCommunity(lookup, uid)) !== undefined,
      all: ({ reader, domain }) =>
        mapped(
          reader.scan(communityRecords, { index: 'listed', prefix: [domain] }),
          ({ uid }) => uid,
        ),
    },
  } satisfies Record<string, BuiltInSet>),
);

const groupMember: BuiltInRelation = {
  type: 'relation',
  source: '@groups',
  target: '@users',
  flags: [],

  async *forwards(lookup, element) {
    const group = await groupNamed(lookup, element);
    for await (const { type, id } of group ? lookup.members(group) : [])
      if (type === USER) yield id;
  },

  async *backwards(lookup, id) {
    const { groups = [] } = (await userNamed(lookup, id)) ?? {};
    yield* groups.map(elementOfGroup).filter((element) => element.split('###').length === 2);
  },
};

function inCommunity(counts: (member: Member) => boolean): BuiltInRelation {
  return {
    type: 'relation',
    source: '@communities',
    target: '@users',
    flags: [],

    async *forwards(lookup, uid) {
      const community = await listedCommunity(lookup, uid);
      yield* (community ? await membersOf(lookup, community) : [])
        .filter(counts)
        .map(({ user }) => user.id);
    },

    async *backwards(lookup, id) {
      const { uid = '' } = (await userNamed(lookup, id)) ?? {};

      for await (const member of lookup.reader.scan(memberRecords, {
        index: 'user',
        prefix: [uid],
      })) {
        if (counts(member) && (await listedCommunity(lookup, member.community)))
          yield member.community;
      }
    },
  };
}

export const BUILT_IN_RELATIONS: ReadonlyMap<string, BuiltInRelation> = new Map([
  ['@groupMember', groupMember],
  ['@communityMember', inCommunity(() => true)],
  ['@communityOwner', inCommunity(({ roles }) => roles.includes(OWNER))],
]);
