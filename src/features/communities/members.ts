import type { Parts } from '../../directory/parts.ts';
import type { Owner } from '../../directory/records.ts';
import type { Requester } from '../../directory/requester.ts';
import { blaming, Conflict, NotFound } from '../../errors.ts';
import type { Json } from '../../json.ts';
import { quote } from '../../json.ts';
import {
  auditIn,
  changeWith,
  communityFor,
  memberOf,
  membersOf,
  namedUser,
  readingAs,
  visibleCommunity,
} from './finding.ts';
import { dropMember, keepAnOwner, putMember } from './membership.ts';
import { joinRequestRecords, OWNER } from './records.ts';
import { knownRoles, rolesIn } from './roles.ts';

export interface MemberView {
  uid: string;
  id: string;
  /** Those that an owner gave her. */
  assignedRoles: string[];
  /** With any that her stage brings. */
  roles: string[];
}

const REQUEST_LIFE_MS = 30 * 24 * 3600 * 1000;

export class Members {
  constructor(private readonly parts: Parts) {}

  async list(caller: Requester, id: string): Promise<MemberView[]> {
    const reading = readingAs(this.parts, caller);
    const community = await communityFor(reading, id, 'member', 'admin');
    const views: MemberView[] = [];

    for (const { user, roles: assignedRoles } of await membersOf(reading.lookup, community)) {
      views.push({
        ...user,
        assignedRoles,
        roles: await rolesIn(reading.lookup, community, user.uid),
      });
    }
    return views.sort((a, b) => a.id.localeCompare(b.id));
  }

  /** Adds her if she is not a member yet. With `isAdding`, she keeps the roles that she has. */
  setRoles(
    requester: Requester,
    id: string,
    name: string,
    wanted: Json | undefined,
    { isAdding = false } = {},
  ): Promise<MemberView> {
    return changeWith(this.parts, requester, ['manage', 'community.assign'], async (work) => {
      const { lookup } = work;
      const community = await communityFor(work, id, 'owner');
      const { uid, id: userId } = await namedUser(lookup, name).catch(blaming('user'));

      const kept = (isAdding && (await memberOf(lookup, community, uid))?.roles) || [];
      const assignedRoles = [...new Set([...kept, ...(await knownRoles(lookup, wanted))])];

      await putMember(work, community, { uid, id: userId }, assignedRoles);
      await auditIn(work, community, 'community.assign', `${userId}: ${assignedRoles.join(' ')}`);
      return { uid, id: userId, assignedRoles, roles: await rolesIn(lookup, community, uid) };
    });
  }

  /** An owner removes anyone, and anyone may leave. */
  remove(requester: Requester, id: string, name: string): Promise<void> {
    return changeWith(this.parts, requester, ['manage', 'community.remove'], async (work) => {
      const user = await namedUser(work.lookup, name);
      const community = await communityFor(
        work,
        id,
        user.uid === work.caller.uid ? 'member' : 'owner',
      );

      const member = await memberOf(work.lookup, community, user.uid);
      if (!member) throw new NotFound(`the member ${quote(user.id)}`);

      await keepAnOwner(work.lookup, community, member);
      await dropMember(work, community, member);
      await auditIn(work, community, 'community.remove', user.id);
    });
  }

  askToJoin(requester: Requester, id: string): Promise<void> {
    return changeWith(this.parts, requester, ['entities:write', 'community.ask'], async (work) => {
      const { uid, id: userId, domain } = work.caller;
      const { community, own } = await visibleCommunity(work, id);
      if (own) throw new Conflict('you are a member already');

      const expiresAt = this.parts.store.now() + REQUEST_LIFE_MS;
      await work.tx.put(joinRequestRecords, {
        domain,
        community: community.uid,
        user: { uid, id: userId },
        askedAt: Date.now(),
        expiresAt,
      });
      await auditIn(work, community, 'community.ask');
    });
  }

  /** An owner sees all of them, and anyone else her own. */
  async *requests(
    caller: Requester,
    id: string,
    afterUid?: string,
  ): AsyncIterable<Owner & { since: number }> {
    const { community, own } = await visibleCommunity(readingAs(this.parts, caller), id);
    const range = own?.roles.includes(OWNER)
      ? { prefix: [community.uid], after: afterUid ? [afterUid] : undefined }
      : { prefix: [community.uid, caller.uid] };

    for await (const { user, askedAt } of this.parts.store.scan(joinRequestRecords, range))
      yield { ...user, since: askedAt };
  }

  /** An owner declines it, or she withdraws it. */
  dropRequest(requester: Requester, id: string, name: string): Promise<void> {
    return changeWith(
      this.parts,
      requester,
      ['entities:write', 'community.decline'],
      async (work) => {
        const user = await namedUser(work.lookup, name);
        const community =
          user.uid === work.caller.uid
            ? (await visibleCommunity(work, id)).community
            : await communityFor(work, id, 'owner');

        const key = [community.uid, user.uid];
        if (!(await work.tx.get(joinRequestRecords, key)))
          throw new NotFound(`a request from ${quote(user.id)}`);

        await work.tx.delete(joinRequestRecords, key);
        await auditIn(work, community, 'community.decline', user.id);
      },
    );
  }
}
