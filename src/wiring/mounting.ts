import type { RequestHandler } from 'express';
import type { ApiSection } from '../api/openapi/operations.ts';
import type { FeatureRoutes, Started } from '../features/feature.ts';
import type { Passport } from '../login/passport.ts';
import type { LoginServices } from '../login/services.ts';
import type { JoinRequests } from '../oauth/device/join-requests.ts';
import type { OAuthServices } from '../oauth/services.ts';
import type { Core } from '../operations/application.ts';

/** What both the programs' routes and the pages are made from. */
export interface Mounting {
  core: Core;
  oauth: OAuthServices;
  joins: JoinRequests | undefined;
  login: LoginServices;
  passport: Passport;
  /** The step that lets registered apps call a route from their own origins. */
  crossOrigin: RequestHandler;
  /** The step that asks for a token. */
  bearer: RequestHandler;
  /** What each feature that is on has added. */
  features: Started[];
  featureRoutes(): Promise<FeatureRoutes[]>;
  /** The descriptions of the core's and the features' routes. */
  reference(): Promise<ApiSection[]>;
}
