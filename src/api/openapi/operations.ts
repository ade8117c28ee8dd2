// A short way to describe routes. document.ts makes OpenAPI of it.

import type { Scope } from '../../directory/scopes.ts';
import type { JsonObject } from '../../json.ts';
import { limits } from '../../limits.ts';

export interface Described {
  /** Such as `GET /api/v1/entity/{type}`. */
  route: string;
  summary: string;
  /** A scope, any `token` at all, or a `client`'s credentials. Absent if anyone may call it. */
  needs?: Scope | 'token' | 'client' | 'communityToken' | 'contextToken';
  /** A description for each parameter. */
  query?: Record<string, string>;
  body?: JsonObject;
  form?: JsonObject;
  /** The media type of a body that is text. */
  text?: string;
  /** Absent for an empty body. */
  answer?: JsonObject;
  mediaType?: string;
  /** 200 by default. */
  status?: number;
}

export interface ApiSection {
  name: string;
  description: string;
  operations: Described[];
}

export const TEXT = { type: 'string' };
export const WHOLE_NUMBER = { type: 'integer' };
export const FLAG = { type: 'boolean' };
export const ANY = {};

/** A name that ends in `?` may be left out. */
export function object(members: Record<string, JsonObject>, { isOpen = false } = {}): JsonObject {
  const entries = Object.entries(members);

  return {
    type: 'object',
    properties: Object.fromEntries(
      entries.map(([name, schema]) => [name.replace(/\?$/, ''), schema]),
    ),
    required: entries.map(([name]) => name).filter((name) => !name.endsWith('?')),
    ...(isOpen && { additionalProperties: true }),
  };
}

export function texts(...names: string[]): Record<string, JsonObject> {
  return Object.fromEntries(names.map((name) => [name, TEXT]));
}

export function listOf(items: JsonObject): JsonObject {
  return { type: 'array', items };
}

export function wordOf(...words: string[]): JsonObject {
  return { type: 'string', enum: words };
}

export function named(name: 'Entity' | 'Group' | 'Flow' | 'Error'): JsonObject {
  return { $ref: `#/components/schemas/${name}` };
}

export const PAGING = {
  limit: `Gives one page of up to ${limits.pageSize}, with a Link header to the next`,
  after: 'Where a page starts, as the Link header gives it',
};
