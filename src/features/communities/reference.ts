// What the OpenAPI document says about the routes for communities, bubbles and domains.

import {
  ANY,
  type ApiSection,
  BOOLEAN,
  enumOf,
  listOf,
  object,
  PAGING,
  schemaRef,
  TEXT,
  textMembers,
  WHOLE_NUMBER,
} from '../../api/index.ts';
import { bubbleReference } from './bubbles/reference.ts';
import { INTERACTION_KINDS } from './stages/activity.ts';
import { STAGES, THRESHOLDS } from './stages/classify.ts';

const API = '/api/v1';
const COMMUNITY_PATH = `${API}/communities/{community}`;

const ROLES = listOf(TEXT);
const USER_IDS = textMembers('uid', 'id');
const CONTACT = object(textMembers('name?', 'email?'));
const DESCRIPTION = { 'description?': TEXT, 'contact?': CONTACT };
const COMMUNITY = object({
  ...textMembers('id', 'name', 'description'),
  contact: CONTACT,
  private: BOOLEAN,
  owners: listOf(object(USER_IDS)),
  'addedBy?': TEXT,
  roles: ROLES,
});
const MEMBER_VIEW = object({ ...USER_IDS, assignedRoles: ROLES, roles: ROLES });
const NAMED = object(textMembers('id', 'name'));
const CENTRALITY = object({
  degree: { type: 'number' },
  closeness: { type: 'number' },
  betweenness: { type: 'number' },
  eigenvector: { type: ['number', 'null'] },
});
const STAGE = object({
  ...USER_IDS,
  stage: enumOf(...STAGES),
  'reason?': TEXT,
  'centrality?': CENTRALITY,
});
const SETTINGS = object({
  'thresholds?': object(
    Object.fromEntries(Object.keys(THRESHOLDS).map((name) => [`${name}?`, { type: 'number' }])),
  ),
  'roles?': object(textMembers(...STAGES.slice(1).map((stage) => `${stage}?`))),
});
const DOMAIN = object({ ...textMembers('id', 'name'), 'isBeingDeleted?': BOOLEAN });
const ADDRESS_RULE = object({ adminWritten: BOOLEAN });

const READ = 'entities:read';
const WRITE = 'entities:write';

export const communityReference: ApiSection[] = [
  {
    name: 'Communities',
    description:
      'A community is named by its id or its name, and a user by uid, id or local name. Add ?community= to an entity, policy or capability route to act within one.',
    operations: [
      {
        route: `GET ${API}/communities`,
        summary: 'List them, without the private ones',
        needs: READ,
        query: PAGING,
        answer: listOf(COMMUNITY),
      },
      {
        route: `POST ${API}/communities`,
        summary: 'Create one, and own it',
        needs: WRITE,
        body: object({ name: TEXT, ...DESCRIPTION }),
        answer: COMMUNITY,
      },
      {
        route: `GET ${API}/user/communities`,
        summary: 'List your own',
        needs: READ,
        answer: listOf(COMMUNITY),
      },
      { route: `GET ${COMMUNITY_PATH}`, summary: 'Read one', needs: READ, answer: COMMUNITY },
      {
        route: `PUT ${COMMUNITY_PATH}`,
        summary: 'Rename or describe it',
        needs: WRITE,
        body: object({ 'name?': TEXT, ...DESCRIPTION }),
        answer: COMMUNITY,
      },
      {
        route: `DELETE ${COMMUNITY_PATH}`,
        summary: 'Delete it, with its entities',
        needs: 'manage',
      },
      {
        route: `GET ${COMMUNITY_PATH}/members`,
        summary: 'List its members',
        needs: READ,
        answer: listOf(MEMBER_VIEW),
      },
      {
        route: `PUT ${COMMUNITY_PATH}/members/{user}`,
        summary: 'Add a member, or set their roles',
        needs: 'manage',
        body: object({ 'roles?': ROLES }),
        answer: MEMBER_VIEW,
      },
      {
        route: `DELETE ${COMMUNITY_PATH}/members/{user}`,
        summary: 'Remove a member, or leave',
        needs: 'manage',
      },
      {
        route: `GET ${COMMUNITY_PATH}/requests`,
        summary: 'List who has asked to join',
        needs: READ,
        answer: listOf(object({ ...USER_IDS, since: WHOLE_NUMBER })),
      },
      { route: `POST ${COMMUNITY_PATH}/requests`, summary: 'Ask to join', needs: WRITE },
      {
        route: `DELETE ${COMMUNITY_PATH}/requests/{user}`,
        summary: 'Decline or withdraw a request',
        needs: WRITE,
      },
      {
        route: `GET ${COMMUNITY_PATH}/entities`,
        summary: 'List its entities',
        needs: READ,
        answer: listOf(schemaRef('Entity')),
      },
      {
        route: `PUT ${COMMUNITY_PATH}/entities/{type}/{id}`,
        summary: 'Move your entity into it',
        needs: WRITE,
        answer: schemaRef('Entity'),
      },
      {
        route: `DELETE ${COMMUNITY_PATH}/entities/{type}/{id}`,
        summary: 'Move your entity out of it',
        needs: WRITE,
        answer: schemaRef('Entity'),
      },
      {
        route: `PUT ${COMMUNITY_PATH}/entities/{type}/{id}/owner`,
        summary: 'Hand an entity to a member, or to none',
        needs: WRITE,
        body: object(textMembers('owner')),
        answer: schemaRef('Entity'),
      },
      {
        route: `POST ${COMMUNITY_PATH}/interactions`,
        summary: 'Report what members have done',
        needs: WRITE,
        body: object({
          interactions: listOf(
            object({ ...textMembers('from?', 'to?'), 'kind?': enumOf(...INTERACTION_KINDS) }),
          ),
        }),
      },
      {
        route: `GET ${COMMUNITY_PATH}/stages`,
        summary: 'The stage of each member',
        needs: READ,
        answer: listOf(STAGE),
      },
      {
        route: `GET ${COMMUNITY_PATH}/stages/{user}`,
        summary: 'The stage of one user',
        needs: READ,
        answer: STAGE,
      },
      {
        route: `GET ${COMMUNITY_PATH}/stage-settings`,
        summary: 'Its thresholds, and the roles that stages bring',
        needs: READ,
        answer: SETTINGS,
      },
      {
        route: `PUT ${COMMUNITY_PATH}/stage-settings`,
        summary: 'Set them',
        needs: 'manage',
        body: SETTINGS,
        answer: SETTINGS,
      },
      {
        route: `GET ${API}/community-roles`,
        summary: 'List the roles',
        needs: READ,
        answer: listOf(NAMED),
      },
      {
        route: `POST ${API}/community-roles`,
        summary: 'Define a role, as an admin',
        needs: 'manage',
        body: object(textMembers('name')),
        answer: NAMED,
      },
      {
        route: `DELETE ${API}/community-roles/{role}`,
        summary: 'Remove a role that nobody has',
        needs: 'manage',
      },
    ],
  },
  bubbleReference,
  {
    name: 'Domains',
    description: 'For admins. Only those of the first domain list, create and delete domains.',
    operations: [
      {
        route: `GET ${API}/domains`,
        summary: 'List them',
        needs: 'manage',
        answer: listOf(DOMAIN),
      },
      {
        route: `POST ${API}/domains`,
        summary: 'Create one, with its first admin',
        needs: 'manage',
        body: object({ name: TEXT, 'admin?': object(textMembers('user_name?', 'password?')) }),
        answer: object({
          ...textMembers('id', 'name'),
          admin: object(textMembers('id', 'user_name', 'password?')),
        }),
      },
      {
        route: `DELETE ${API}/domains/{domain}`,
        summary: 'Delete one, with everything in it',
        needs: 'manage',
        query: { confirm: 'The domain’s name. Without it, nothing is deleted.' },
        status: 202,
        answer: DOMAIN,
      },
      {
        route: `GET ${API}/addresses`,
        summary: 'Whether only admins write addresses in your domain',
        needs: 'manage',
        answer: ADDRESS_RULE,
      },
      {
        route: `PUT ${API}/addresses`,
        summary: 'Set that',
        needs: 'manage',
        body: ADDRESS_RULE,
        answer: ADDRESS_RULE,
      },
      {
        route: `GET ${API}/claims`,
        summary: 'List the attributes that wait for an admin’s word',
        needs: 'manage',
        answer: listOf(object({ ...USER_IDS, attributes: ANY })),
      },
      { route: `POST ${API}/claims/{user}`, summary: 'Confirm a user’s', needs: 'manage' },
      { route: `DELETE ${API}/claims/{user}`, summary: 'Decline them', needs: 'manage' },
    ],
  },
];
