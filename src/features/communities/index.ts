// Three ways to group people. A domain is a tenant, which sees nothing of other domains. A
// community shares entities among its members, and hides them from everyone else. A bubble holds
// every user who has certain attributes, such as one department.

import { onFirstUse } from '../../base/index.ts';
import { USER } from '../../policy/index.ts';
import type { Feature } from '../feature.ts';
import { bubbleRecords, cleanUpBubbles, lintBubbles } from './bubbles/records.ts';
import { claimRecords } from './claims.ts';
import { operateOnDomains } from './domain-deletion.ts';
import { communityFacts } from './facts.ts';
import { hasCommunityRole, hasStage, inBubble } from './locks.ts';
import { communityData } from './personal-data.ts';
import {
  COMMUNITY,
  communityRecords,
  joinRequestRecords,
  memberRecords,
  roleRecords,
} from './records.ts';
import { clearCommunity, handOverOrphan, removeMemberships } from './removal.ts';
import { activityRecords } from './stages/activity.ts';
import { communityTokenRecords } from './tokens.ts';

/** The feature "communities": domains, communities and bubbles. */
export const communities: Feature = {
  paths: ['sociotal_comm_v1'],
  collections: [
    communityRecords,
    memberRecords,
    joinRequestRecords,
    roleRecords,
    activityRecords,
    bubbleRecords,
    claimRecords,
    communityTokenRecords,
  ],
  locks: { hasCommunityRole, hasStage, inBubble },

  extension: {
    facts: communityFacts,
    lint: lintBubbles,
    memberSince: async (reader, community, user) =>
      (await reader.get(memberRecords, [community, user]))?.joinedAt,
    settleOrphan: handOverOrphan,
    personalData: communityData,

    async onRemoval({ tx, lookup }, { type, uid }) {
      if (type === USER) await tx.delete(claimRecords, [lookup.domain, uid]);
    },

    async *cleanUp(work, removed) {
      yield* cleanUpBubbles(work, removed);
      if (removed.type === USER) yield* removeMemberships(work, removed);
      if (removed.type === COMMUNITY) yield* clearCommunity(work, removed);
    },
  },

  commands: async (tools) => [(await import('./domain-command.ts')).domainCommand(tools)],
  operate: operateOnDomains,

  start(host) {
    const services = onFirstUse(async () =>
      (await import('./services.ts')).communityServices(host.core, host.site),
    );

    return {
      routes: async (bearer) =>
        (await import('./all-routes.ts')).allRoutes(await services(), host, bearer),
      console: async () =>
        (await import('./console/index.ts')).communitiesInConsole(await services()),
    };
  },
};

// What other features may use.
export { Bubbles } from './bubbles/bubbles.ts';
export {
  addToBubble,
  createBubble,
  deleteBubble,
  describeBubble,
  removeFromBubble,
} from './bubbles/changes.ts';
export { type Bubble, bubbleRecords, existingBubble, findBubble } from './bubbles/records.ts';
export { BUBBLE_ATTRIBUTES, parseBubbleRequirements } from './bubbles/requirements.ts';
export { requireCommunity } from './caller-checks.ts';
export { Communities } from './communities.ts';
export { enterCommunity } from './enter-community.ts';
export { membersOf } from './finding.ts';
export {
  COMMUNITY,
  type Community,
  communityRecords,
  type Member,
  memberRecords,
  OWNER_ROLE,
} from './records.ts';
export { handOverInCommunity } from './shared-entities.ts';
export { CommunityTokens } from './tokens.ts';
