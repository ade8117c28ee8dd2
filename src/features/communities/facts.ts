import type { FactSource } from '../../directory/extensions.ts';
import type { Lookup } from '../../directory/lookup.ts';
import { asText } from '../../json.ts';
import { foldName } from '../../policy/names.ts';
import { bubbleRecords, findBubble, isInBubble } from './bubbles/records.ts';
import { attributesOf, showsThatSheMeets } from './bubbles/requirements.ts';
import { findCommunity, memberOf } from './finding.ts';
import type { Community } from './records.ts';
import { communityRecords, MEMBER } from './records.ts';
import { rolesIn } from './roles.ts';
import { stageOf } from './stages/activity.ts';

/** Anyone can take a free name, so a configured policy trusts only an id, or a name that an admin gave. */
function trusted<Named extends { uid: string; isNamedByAdmin: boolean }>(
  found: Named | undefined,
  written: string,
): Named | undefined {
  return found?.isNamedByAdmin || found?.uid === written ? found : undefined;
}

function aboutCommunity(
  holds: (
    lookup: Lookup,
    community: Community,
    user: string | undefined,
    wanted: string,
  ) => Promise<boolean>,
): FactSource {
  return {
    find: async (lookup, [name]) => (await findCommunity(lookup, asText(name)))?.uid,

    async answer({ lookup, caller, entity }, [name, wanted], { boundTo, author }) {
      const community = boundTo
        ? await lookup.reader.get(communityRecords, [boundTo])
        : trusted(await findCommunity(lookup, asText(name)), asText(name));
      if (!community) return null;

      // Otherwise a policy would be a way for an outsider to learn who is in it.
      const isHidden =
        author !== undefined &&
        entity.namespace !== community.uid &&
        !(await memberOf(lookup, community, author));
      if (isHidden || caller.kind !== 'user') return { holds: undefined };

      return { holds: await holds(lookup, community, caller.uid, foldName(asText(wanted))) };
    },
  };
}

export const communityFacts: Record<string, FactSource> = {
  // Whoever has any role is a member.
  hasCommunityRole: aboutCommunity(async (lookup, community, user, wanted) =>
    (await rolesIn(lookup, community, user)).some((role) => role === wanted || wanted === MEMBER),
  ),

  hasStage: aboutCommunity(async (lookup, community, user, wanted) => {
    const { stage } = await stageOf(lookup, community, await memberOf(lookup, community, user));
    return stage === wanted;
  }),

  inBubble: {
    find: async (lookup, [name]) => (await findBubble(lookup, asText(name)))?.uid,

    async answer({ lookup, caller }, [name], { boundTo }) {
      const bubble = boundTo
        ? await lookup.reader.get(bubbleRecords, [boundTo])
        : trusted(await findBubble(lookup, asText(name)), asText(name));
      if (!bubble) return null;

      return {
        holds: await (caller.kind === 'anonymous'
          ? showsThatSheMeets(lookup, caller, bubble.attributes)
          : isInBubble(lookup, bubble, caller.uid)),
        restsOn: attributesOf(bubble.attributes).map((attribute) => ({ of: 'caller', attribute })),
      };
    },
  },
};
