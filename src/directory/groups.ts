import { randomUUID } from 'node:crypto';
import { Conflict, checking, Invalid } from '../errors.ts';
import { quote } from '../json.ts';
import { limits } from '../limits.ts';
import type { Caller } from '../policy/context.ts';
import type { Range } from '../store/store.ts';
import { Access, type EntityView, SELF_ACTION } from './access.ts';
import { audit, type CallerWork, changeAs } from './changes.ts';
import { viewAfterWrite } from './entity-writer.ts';
import { checkName, type EntityRef, type GroupRef, Lookup, nameOf } from './lookup.ts';
import type { Parts } from './parts.ts';
import { type EntityRecord, entityRecords, type GroupRecord, groupRecords } from './records.ts';
import { groupTarget, removeGroups, withoutGroup } from './removal.ts';
import { type Requester, requireUser } from './requester.ts';
import { requireScope, scopeToWrite } from './scopes.ts';

export interface GroupView {
  entities: EntityRef[];
  group_name: string;
  owner: string;
}

// Neither a name nor an id can hold a line break.
export function cursorOfGroup(group: GroupView): string {
  return `${group.group_name}\n${group.owner}`;
}

export function groupAt(cursor: string): GroupRef {
  const [name = '', owner = ''] = cursor.split('\n');
  return { name, owner };
}

export class Groups {
  constructor(private readonly parts: Parts) {}

  async read(caller: Caller, ref: GroupRef): Promise<GroupView> {
    requireScope(caller, 'entities:read');

    const lookup = new Lookup(this.parts, this.parts.store, caller.domain);
    const group = await lookup.existingGroup(ref);
    const access = await Access.to(groupTarget(group), caller, this.parts, lookup);

    access.require('read', []);
    return this.#view(lookup, caller, group, access);
  }

  /** In the order of their names, then of their owners' ids. */
  list(caller: Caller, after?: GroupRef): AsyncIterable<GroupView> {
    return this.#views(caller, {
      index: 'name',
      prefix: [caller.domain],
      after: after && [after.name, after.owner],
    });
  }

  ownedBy(caller: Requester): AsyncIterable<GroupView> {
    return this.#views(caller, { index: 'owner', prefix: [caller.uid] });
  }

  /** Whether the caller may delete the group and change its members. */
  async isManagedBy(caller: Caller, ref: GroupRef): Promise<boolean> {
    const lookup = new Lookup(this.parts, this.parts.store, caller.domain);
    const group = groupTarget(await lookup.existingGroup(ref));

    return (await Access.to(group, caller, this.parts, lookup)).may('write', SELF_ACTION);
  }

  async *#views(caller: Caller, range: Range): AsyncIterable<GroupView> {
    requireScope(caller, 'entities:read');
    const lookup = new Lookup(this.parts, this.parts.store, caller.domain);

    for await (const group of this.parts.store.scan(groupRecords, range)) {
      const access = await Access.to(groupTarget(group), caller, this.parts, lookup);
      if (access.may('read', [])) yield await this.#view(lookup, caller, group, access);
    }
  }

  create(requester: Requester, name: string): Promise<GroupView> {
    return changeAs(this.parts, requester, 'group.create', async (work) => {
      const { uid, id, domain } = work.caller;
      requireScope(work.caller, 'entities:write');
      requireUser(work.caller);
      checking('group_name', () => checkName('group_name', name));

      if (await work.lookup.group({ name, owner: id })) {
        throw new Conflict(`you already have a group ${quote(name)}`).about('group_name');
      }

      const group = { uid: randomUUID(), domain, name, owner: { uid, id }, joins: 0 };
      (await accessTo(work, group)).require('write', []);

      await work.tx.put(groupRecords, group);
      await audit(work, { event: 'group.create', entity: groupTarget(group) });
      return { entities: [], group_name: name, owner: id };
    });
  }

  delete(requester: Requester, ref: GroupRef): Promise<void> {
    return changeAs(this.parts, requester, 'group.delete', async (work) => {
      requireScope(work.caller, 'entities:write');

      const group = await work.lookup.existingGroup(ref);
      (await accessTo(work, group)).require('write', SELF_ACTION);

      await removeGroups(work, [group]);
    });
  }

  addMember(requester: Requester, ref: GroupRef, member: EntityRef): Promise<EntityView> {
    return changeAs(this.parts, requester, 'group.add', async (work) => {
      requireScope(work.caller, scopeToWrite(member.type));

      const group = await work.lookup.existingGroup(ref);
      (await accessTo(work, group)).require('write', SELF_ACTION);

      const entity = await work.lookup.existingEntity(member);
      const toEntity = await Access.to(entity, work.caller, this.parts, work.lookup);
      if (!toEntity.view(entity)) toEntity.require('read', []);

      const joined = withGroup(entity, group);

      await work.tx.put(groupRecords, { ...group, joins: group.joins + 1 });
      return saveMember(work, 'group.add', group, joined);
    });
  }

  removeMember(requester: Requester, ref: GroupRef, member: EntityRef): Promise<EntityView> {
    return changeAs(this.parts, requester, 'group.remove', async (work) => {
      requireScope(work.caller, scopeToWrite(member.type));

      const group = await work.lookup.existingGroup(ref);
      const entity = await work.lookup.entity(member);

      // Anyone can put an entity into a group of her own, so its owner can always take it out.
      if (entity?.owner.uid !== work.caller.uid) {
        (await accessTo(work, group)).require('write', SELF_ACTION);
      }
      if (!entity || !isMember(entity, group)) {
        throw new Conflict(`${nameOf(member)} is not in the group ${quote(group.name)}`);
      }

      return saveMember(work, 'group.remove', group, withoutGroup(entity, group));
    });
  }

  // A member is listed only if the caller may also read `groups` on the member's side.
  async #view(
    lookup: Lookup,
    caller: Caller,
    group: GroupRecord,
    access: Access,
  ): Promise<GroupView> {
    const entities: EntityRef[] = [];

    if (access.may('read', ['entities'])) {
      for await (const member of lookup.members(group)) {
        const toMember = await Access.to(member, caller, this.parts, lookup);
        if (toMember.may('read', ['groups'])) entities.push({ id: member.id, type: member.type });
      }
    }
    return { entities, group_name: group.name, owner: group.owner.id };
  }
}

function accessTo({ caller, parts, lookup }: CallerWork, group: GroupRecord): Promise<Access> {
  return Access.to(groupTarget(group), caller, parts, lookup);
}

function isMember(entity: EntityRecord, group: GroupRecord): boolean {
  return entity.groups?.some(({ uid }) => uid === group.uid) ?? false;
}

function withGroup(entity: EntityRecord, group: GroupRecord): EntityRecord {
  const { uid, name, owner, joins } = group;
  const { groups = [] } = entity;
  const most = limits.groupsPerEntityAndOwner;

  if (isMember(entity, group)) {
    throw new Conflict(`${nameOf(entity)} is already in the group ${quote(name)}`);
  }
  if (groups.filter((other) => other.owner.uid === owner.uid).length >= most) {
    throw new Invalid(`an entity can be in at most ${most} groups of one owner`);
  }
  return { ...entity, groups: [...groups, { uid, name, owner, position: joins }] };
}

async function saveMember(
  work: CallerWork,
  event: string,
  group: GroupRecord,
  member: EntityRecord,
): Promise<EntityView> {
  await work.tx.put(entityRecords, member);
  await audit(work, { event, entity: groupTarget(group), detail: `${member.type}/${member.id}` });
  return viewAfterWrite(work, member);
}
