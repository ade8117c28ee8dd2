// Gathers the routes of the feature `context`.

import { type RequestHandler, Router } from 'express';
import type { FeatureRoutes, Host } from '../feature.ts';
import { capabilityRoute } from './ngsi/community-token.ts';
import { acceptFirstVersion } from './ngsi/first-version.ts';
import { ngsiRoutes } from './ngsi/routes.ts';
import { contextReference } from './reference.ts';
import { ruleRoutes } from './routes.ts';
import type { ContextServices } from './services.ts';

export function allRoutes(
  services: ContextServices,
  host: Host,
  bearer: RequestHandler,
): FeatureRoutes {
  return {
    api: ruleRoutes(services),
    tokenless: capabilityRoute(host),
    elsewhere: Router().use(acceptFirstVersion, ngsiRoutes(services, host, bearer)),
    reference: contextReference,
  };
}
