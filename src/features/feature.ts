import type { RequestHandler, Router } from 'express';
import type { ApiSection } from '../api/openapi/operations.ts';
import type { ConsolePart } from '../console/services.ts';
import type { Core } from '../core.ts';
import type { Extension } from '../directory/extensions.ts';
import type { Site } from '../http/site.ts';
import type { Json, JsonObject } from '../json.ts';
import type { OtherBearer } from '../oauth/bearer.ts';
import type { OAuthServices } from '../oauth/services.ts';
import type { Lock } from '../policy/lock.ts';
import type { Collection } from '../store/store.ts';

/** A part that the configuration can turn off. */
export interface Feature {
  isOffByDefault?: boolean;
  /** All that it stores, for backups. */
  collections: Collection<unknown>[];
  locks?: Record<string, Lock>;
  extension?: Extension;
  /** Does what one of its commands asks, as the operator. */
  operate?(core: Core, input: JsonObject): Promise<Json>;
  start(host: Host): Started;
}

/** What a feature is started with. */
export interface Host {
  core: Core;
  site: Site;
  oauth: OAuthServices;
  cors: RequestHandler;
}

export interface Started {
  /** Recognises a kind of bearer token. */
  bearer?: OtherBearer;

  /** Under /api/v1: with no step before them, for each caller before her body is read, and after that. */
  openRoutes?(bearer: RequestHandler): Router;
  beforeApi?: RequestHandler;
  apiRoutes?: Router;

  /** Elsewhere below the issuer. `bearer` is the step that asks for a token. */
  routes?(bearer: RequestHandler): Router;

  /** What the OpenAPI document says of those routes. */
  reference?: ApiSection[];
  /** Called when the console is first opened, so its pages can be imported then. */
  console?(): Promise<ConsolePart[]>;
}
