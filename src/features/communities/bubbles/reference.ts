// What the OpenAPI document says about the routes for bubbles.

import {
  type ApiSection,
  BOOLEAN,
  listOf,
  object,
  PAGING,
  TEXT,
  textMembers,
} from '../../../api/index.ts';
import { BUBBLE_ATTRIBUTES } from './requirements.ts';

const REQUIRED = object(textMembers(...BUBBLE_ATTRIBUTES.map((name) => `${name}?`)));
const BUBBLE = object({
  ...textMembers('name', 'owner'),
  attributes: REQUIRED,
  selfAsserted: listOf(TEXT),
  member: BOOLEAN,
  devices: listOf(object(textMembers('type', 'id'))),
});

export const bubbleReference: ApiSection = {
  name: 'Bubbles',
  description: 'Whoever has a bubble’s attributes is in it.',
  operations: [
    {
      route: 'GET /api/v1/bubbles',
      summary: 'List them',
      needs: 'entities:read',
      query: PAGING,
      answer: listOf(BUBBLE),
    },
    {
      route: 'POST /api/v1/bubbles',
      summary: 'Create one',
      needs: 'entities:write',
      body: object({ name: TEXT, attributes: REQUIRED }),
      answer: BUBBLE,
    },
    {
      route: 'GET /api/v1/bubbles/{bubble}',
      summary: 'Read one',
      needs: 'entities:read',
      answer: BUBBLE,
    },
    { route: 'DELETE /api/v1/bubbles/{bubble}', summary: 'Delete one', needs: 'entities:write' },
    {
      route: 'PUT /api/v1/bubbles/{bubble}/devices/{type}/{id}',
      summary: 'Add your device',
      needs: 'entities:write',
      answer: BUBBLE,
    },
    {
      route: 'DELETE /api/v1/bubbles/{bubble}/devices/{type}/{id}',
      summary: 'Take a device out',
      needs: 'entities:write',
      answer: BUBBLE,
    },
  ],
};
