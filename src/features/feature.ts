import type { RequestHandler, Router } from 'express';
import type { ApiSection } from '../api/openapi/operations.ts';
import type { ConsolePart } from '../console/services.ts';
import type { Core } from '../core.ts';
import type { Tagger } from '../directory/parts.ts';
import type { Site } from '../http/site.ts';
import type { OtherBearer } from '../oauth/bearer.ts';
import type { Collection } from '../store/store.ts';

/** A part that the configuration can turn off. */
export interface Feature {
  /** All that it stores, for backups. */
  collections: Collection<unknown>[];
  /** Gives entities keys to be found by. It runs even when the feature is off, so that none go stale. */
  tagger?: Tagger;
  start(core: Core, site: Site, cors: RequestHandler): Started;
}

export interface Started {
  /** Recognises a kind of bearer token. */
  bearer?: OtherBearer;
  /** Under /api/v1: for anyone, and for a caller with a token. */
  openRoutes?: Router;
  apiRoutes?: Router;
  /** What the OpenAPI document says of those routes. */
  reference?: ApiSection;
  console?: ConsolePart;
}
