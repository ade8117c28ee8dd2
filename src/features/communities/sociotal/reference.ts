// What the OpenAPI document says about the routes of SocIoTal's Communities Manager.

import { type ApiSection, BOOLEAN, listOf, object, TEXT, textMembers } from '../../../api/index.ts';
import { COMMUNITIES_BASE } from './routes.ts';
import { ADDRESS_FIELDS } from './views.ts';

const BASE = COMMUNITIES_BASE;
const OPEN = object({}, { isOpen: true });

const COMMUNITY = object({
  ...textMembers('id', 'name', 'description'),
  owner: object(textMembers('id')),
  contact: object(textMembers('name', 'email')),
  domain: object(textMembers('id', 'name')),
});
const ROLE = object(textMembers('id', 'name'));
const ADDRESS = object(textMembers(...Object.keys(ADDRESS_FIELDS).map((name) => `${name}?`)));
const APPLICANT = object({
  ...textMembers(
    'username',
    'password',
    'nickName?',
    'email?',
    'description?',
    'domain?',
    'org?',
    'department?',
  ),
  'address?': ADDRESS,
  'active?': BOOLEAN,
});
const REGISTRATION = {
  body: APPLICANT,
  answer: object(textMembers('userId', 'domainId', 'communityId')),
  status: 201,
};

const VALUES = { values: object({ token: OPEN }) };
const TOKEN_REQUEST = {
  body: object(
    textMembers('name?', 'id?', 'password?', 'tokenUUID?', 'domainName?', 'communityName?'),
  ),
  answer: object({ ...VALUES, communityToken: TEXT }),
  status: 201,
};

const needs = 'communityToken';

export const sociotalReference: ApiSection = {
  name: 'SocIoTal communities',
  description: 'The routes of SocIoTal’s Communities Manager.',
  operations: [
    {
      route: `POST ${BASE}/USERS/registerUser`,
      summary: 'Register a user. It needs an admin’s token while registration is closed',
      ...REGISTRATION,
    },
    {
      route: `POST ${BASE}/USERS/addUser`,
      summary: 'Register a user, as registerUser does',
      ...REGISTRATION,
    },
    {
      route: `GET ${BASE}/USERS/getUserInfobyID/{id}`,
      summary: 'Read a user',
      needs,
      answer: object({ user: OPEN }),
    },
    { route: `POST ${BASE}/TOKEN/request`, summary: 'Get a community token', ...TOKEN_REQUEST },
    {
      route: `POST ${BASE}/TOKEN/simpleRequest`,
      summary: 'Get a community token, as TOKEN/request does',
      ...TOKEN_REQUEST,
    },
    {
      route: `POST ${BASE}/TOKEN/validate`,
      summary: 'What a token stands for now',
      needs: 'client',
      body: object(textMembers('communityToken')),
      answer: object(VALUES),
    },
    {
      route: `POST ${BASE}/COMMUNITIES/create`,
      summary: 'Create a community',
      needs,
      body: object({ ...textMembers('communityName', 'description?'), 'contact?': OPEN }),
      answer: object({ Community: COMMUNITY }),
      status: 201,
    },
    {
      route: `GET ${BASE}/COMMUNITIES/list`,
      summary: 'List the domain’s communities',
      needs,
      answer: object({ Communities: listOf(COMMUNITY) }),
    },
    {
      route: `GET ${BASE}/COMMUNITIES/listMyComms`,
      summary: 'List your own communities',
      needs,
      answer: object({ communities: listOf(COMMUNITY) }),
    },
    {
      route: `POST ${BASE}/COMMUNITIES/getCommunity`,
      summary: 'Read one',
      needs,
      body: object(textMembers('communityID?', 'communityName?')),
      answer: object({ Community: COMMUNITY }),
    },
    {
      route: `GET ${BASE}/COMMUNITIES/listRoles`,
      summary: 'List the roles',
      needs,
      answer: object({ roles: listOf(ROLE) }),
    },
    {
      route: `PUT ${BASE}/COMMUNITIES/assignRole`,
      summary: 'Give a user a role in the token’s community',
      needs,
      body: object(textMembers('userId', 'roleId?', 'roleName?')),
      answer: object({ user: OPEN, community: OPEN, role: ROLE }),
    },
    {
      route: `GET ${BASE}/COMMUNITIES/listUsers`,
      summary: 'List its members, once for each role',
      needs,
      answer: object({ Users: listOf(object({ user: OPEN, role: ROLE })) }),
    },
    { route: `DELETE ${BASE}/COMMUNITIES/autoRemove`, summary: 'Leave it', needs, status: 204 },
    {
      route: `DELETE ${BASE}/COMMUNITIES/deleteCommunity/{id}`,
      summary: 'Delete a community',
      needs,
      status: 204,
    },
  ],
};
