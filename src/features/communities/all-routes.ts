// Gathers the routes of the feature `communities`.

import { type RequestHandler, Router } from 'express';
import type { FeatureRoutes, Host } from '../feature.ts';
import { enterCommunity } from './enter-community.ts';
import { communityReference } from './reference.ts';
import { bubbleRoutes, communityRoutes, domainRoutes, stageRoutes } from './routes.ts';
import type { CommunityServices } from './services.ts';
import { sociotalReference } from './sociotal/reference.ts';
import { sociotalRoutes } from './sociotal/routes.ts';

export function allRoutes(
  services: CommunityServices,
  host: Host,
  bearer: RequestHandler,
): FeatureRoutes {
  return {
    beforeApi: enterCommunity(host.core.lookups),
    api: Router().use(
      communityRoutes(services),
      stageRoutes(services),
      bubbleRoutes(services),
      domainRoutes(services),
    ),
    elsewhere: sociotalRoutes(services, host, bearer),
    reference: [...communityReference, sociotalReference],
  };
}
