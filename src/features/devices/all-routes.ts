// Gathers the routes of the feature `devices`.

import { Router } from 'express';
import type { FeatureRoutes, Host } from '../feature.ts';
import type { Capabilities } from './capabilities.ts';
import { deviceReference, deviceRoutes } from './device-routes.ts';
import { capabilityReference } from './reference.ts';
import { Revocations } from './revocations.ts';
import { capabilityRoutes, revocationListRoute } from './routes.ts';
import type { DeviceServices } from './services.ts';

export function allRoutes(
  services: DeviceServices,
  capabilities: Capabilities,
  { core, site }: Host,
): FeatureRoutes {
  const { store, lookups, log, keys } = core;

  return {
    tokenless: revocationListRoute(new Revocations(store, lookups, log, keys, site)),
    api: Router().use(deviceRoutes(services), capabilityRoutes(capabilities)),
    reference: [deviceReference, capabilityReference],
  };
}
