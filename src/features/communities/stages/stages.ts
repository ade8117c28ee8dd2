import type { Lookup } from '../../../directory/lookup.ts';
import type { Parts } from '../../../directory/parts.ts';
import type { Owner } from '../../../directory/records.ts';
import type { Requester } from '../../../directory/requester.ts';
import { Invalid } from '../../../errors.ts';
import type { Json, JsonObject } from '../../../json.ts';
import { asText, isObject, rejectUnknownKeys } from '../../../json.ts';
import type { Reading } from '../finding.ts';
import {
  auditIn,
  changeWith,
  communityFor,
  memberOf,
  membersOf,
  namedUser,
  readingAs,
  visibleCommunity,
} from '../finding.ts';
import type { Community } from '../records.ts';
import { communityLimits, communityRecords, OWNER } from '../records.ts';
import { knownRoles } from '../roles.ts';
import type { Interaction } from './activity.ts';
import { INTERACTION_KINDS, recordInteractions, stageOf } from './activity.ts';
import type { Stage, Thresholds } from './classify.ts';
import { STAGES, THRESHOLDS, thresholdsWith } from './classify.ts';

export interface StageView extends Owner {
  stage: Stage;
  /** For herself and for the owners. */
  reason?: string;
}

export interface StageSettings {
  thresholds: Thresholds;
  roles: Community['stageRoles'];
}

export class Stages {
  constructor(private readonly parts: Parts) {}

  async list(caller: Requester, id: string): Promise<StageView[]> {
    const reading = readingAs(this.parts, caller);
    const community = await communityFor(reading, id, 'member');
    const views: StageView[] = [];

    for (const { user } of await membersOf(reading.lookup, community))
      views.push(await viewOf(reading, community, user));
    return views.sort((a, b) => a.id.localeCompare(b.id));
  }

  /** Anyone may ask about herself. */
  async read(caller: Requester, id: string, name: string): Promise<StageView> {
    const reading = readingAs(this.parts, caller);
    const user = await namedUser(reading.lookup, name);
    const community =
      user.uid === caller.uid
        ? (await visibleCommunity(reading, id)).community
        : await communityFor(reading, id, 'member');

    return viewOf(reading, community, user);
  }

  /** A member reports what she did herself. An owner's app may report for everyone. */
  report(requester: Requester, id: string, given: Json | undefined): Promise<void> {
    return changeWith(
      this.parts,
      requester,
      ['entities:write', 'community.report'],
      async (work) => {
        const community = await communityFor(work, id, 'member');
        const most = communityLimits.interactionsPerReport;
        if (!Array.isArray(given) || given.length > most)
          throw new Invalid(`"interactions" must be a list of at most ${most}`);

        const interactions: Interaction[] = [];
        for (const [at, one] of given.entries())
          interactions.push(await parseInteraction(work, community, one, `interactions[${at}]`));

        if (interactions.some(({ from }) => from !== work.caller.uid))
          await communityFor(work, id, 'owner');
        await recordInteractions(work, community, interactions);
      },
    );
  }

  async settings(caller: Requester, id: string): Promise<StageSettings> {
    return settingsOf(await communityFor(readingAs(this.parts, caller), id, 'member'));
  }

  /** Each of the two that is given replaces the one before. */
  configure(requester: Requester, id: string, given: JsonObject): Promise<StageSettings> {
    return changeWith(this.parts, requester, ['manage', 'community.update'], async (work) => {
      const before = await communityFor(work, id, 'owner');
      rejectUnknownKeys(given, ['thresholds', 'roles']);

      const community = {
        ...before,
        thresholds:
          given.thresholds === undefined ? before.thresholds : parseThresholds(given.thresholds),
        stageRoles:
          given.roles === undefined
            ? before.stageRoles
            : await parseStageRoles(work.lookup, given.roles),
      };

      await work.tx.put(communityRecords, community);
      await auditIn(work, community, 'community.update', 'stages');
      return settingsOf(community);
    });
  }
}

function settingsOf({ thresholds, stageRoles }: Community): StageSettings {
  return { thresholds: thresholdsWith(thresholds), roles: stageRoles };
}

async function viewOf(
  { lookup, caller }: Reading,
  community: Community,
  { uid, id }: Owner,
): Promise<StageView> {
  const { stage, reason } = await stageOf(
    lookup,
    community,
    await memberOf(lookup, community, uid),
  );
  const showsReason =
    uid === caller.uid || (await memberOf(lookup, community, caller.uid))?.roles.includes(OWNER);

  return { uid, id, stage, reason: showsReason ? reason : undefined };
}

async function parseInteraction(
  { lookup, caller }: Reading,
  community: Community,
  given: Json,
  place: string,
): Promise<Interaction> {
  if (!isObject(given)) throw new Invalid(`${place} must be an object`);
  rejectUnknownKeys(given, ['kind', 'from', 'to']);

  async function memberNamed(name: Json): Promise<string> {
    const { uid, id } = await namedUser(lookup, asText(name));
    if (await memberOf(lookup, community, uid)) return uid;
    throw new Invalid(`${place}: ${id} is not a member`);
  }

  const from = await memberNamed(given.from ?? caller.uid);
  const to = given.to === undefined ? undefined : await memberNamed(given.to);
  const kind = INTERACTION_KINDS.find(
    (known) => known === (given.kind ?? (to ? 'contact' : 'activity')),
  );

  if (!kind) throw new Invalid(`${place}: "kind" must be one of ${INTERACTION_KINDS.join(', ')}`);
  if ((kind === 'activity') !== (to === undefined) || to === from)
    throw new Invalid(
      `${place}: a contact or a rejection needs another member as "to", and activity none`,
    );
  return { kind, from, to };
}

function parseThresholds(given: Json): Partial<Thresholds> {
  if (!isObject(given)) throw new Invalid('"thresholds" must be an object');
  rejectUnknownKeys(given, Object.keys(THRESHOLDS));

  for (const [name, { least, most }] of Object.entries(THRESHOLDS)) {
    const value = given[name];
    if (value === undefined || (typeof value === 'number' && value >= least && value <= most))
      continue;

    throw new Invalid(`"${name}" must be a number from ${least} to ${most}`).about(name);
  }
  return given;
}

// A visitor is no member, and a role would make her one.
async function parseStageRoles(lookup: Lookup, given: Json): Promise<Community['stageRoles']> {
  if (!isObject(given))
    throw new Invalid('"roles" must give a role for each stage that brings one');
  rejectUnknownKeys(
    given,
    STAGES.filter((stage) => stage !== 'visitor'),
  );

  const roles: Record<string, string | undefined> = {};
  for (const [stage, role] of Object.entries(given)) {
    [roles[stage]] = await knownRoles(lookup, [role]);
    if (roles[stage] === OWNER) throw new Invalid('no stage makes anyone an owner').about(stage);
  }
  return roles;
}
