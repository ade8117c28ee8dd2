// Answers the HTTP authentication hooks of RabbitMQ and EMQX, for sites that run a broker of their own.

import type { Feature } from '../feature.ts';
import { brokerSessionRecords } from './sessions.ts';

export const brokerHooks: Feature = {
  uses: ['devices'],
  collections: [brokerSessionRecords],
  paths: ['broker-hooks'],

  start: (host) =>
    host.isOn('devices')
      ? { routes: async () => (await import('./all-routes.ts')).allRoutes(host) }
      : {},
};
