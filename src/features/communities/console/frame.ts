import { shortId } from '../../../console/names.ts';
import type { Content, Link, Page, Text } from '../../../console/page.ts';
import type { Visit } from '../../../console/visit.ts';
import { USER } from '../../../policy/names.ts';
import type { CommunityView } from '../communities.ts';

export const COMMUNITY_LIST: Link = { label: 'Communities', route: '/console/communities' };
export const COMMUNITY_ROUTE = `${COMMUNITY_LIST.route}/:community`;

export function communityRoute({ id }: Pick<CommunityView, 'id'>, below = ''): string {
  return `${COMMUNITY_LIST.route}/${encodeURIComponent(id)}${below}`;
}

/** The route of the community that the path names. */
export function ownRoute(visit: Visit, below = ''): string {
  return communityRoute({ id: visit.param('community') }, below);
}

export function communityTitle({ name, private: isPrivate, owners }: CommunityView): string {
  const keeper = isPrivate && owners.find(({ uid }) => uid === name);
  return keeper ? `${shortId({ type: USER, id: keeper.id })}’s private community` : name;
}

export function roleChips(roles: string[]): Content {
  return roles.map((text): Text => ({ text, look: 'chip' }));
}

export function communityFrame(community: CommunityView): Omit<Page, 'blocks'> {
  const tabs = [
    ['Members', ''],
    ['Entities', '/entities'],
    ['Stages', '/stages'],
  ];

  return {
    title: communityTitle(community),
    intro: community.description || undefined,
    trail: [COMMUNITY_LIST],
    tabs:
      community.roles.length > 0
        ? tabs.map(([label = '', below]) => ({ label, route: communityRoute(community, below) }))
        : undefined,
  };
}

export function listFrame({ isAdmin }: Visit): Omit<Page, 'blocks'> {
  return {
    title: 'Communities',
    intro: 'A community shares devices among its members, and hides them from everyone else.',
    buttons: [{ label: 'Add a community', route: `${COMMUNITY_LIST.route}/new`, tone: 'primary' }],
    tabs: [
      { label: 'Mine', route: COMMUNITY_LIST.route },
      { label: 'All', route: `${COMMUNITY_LIST.route}/all` },
      ...(isAdmin ? [{ label: 'Roles', route: `${COMMUNITY_LIST.route}/roles` }] : []),
    ],
  };
}
