import type { Feature } from '../feature.ts';
import { connectionRecords } from './connections/records.ts';
import { followRemoval, followSave } from './directory-changes.ts';
import { contextFacts, contextIs, trustAtLeast } from './locks.ts';
import { ngsiRoutes } from './ngsi/routes.ts';
import { composer } from './outbox/compose.ts';
import { Courier } from './outbox/courier.ts';
import { letterRecords, queueRecords } from './outbox/queue.ts';
import { contextRecords } from './records.ts';
import { contextReference } from './reference.ts';
import { ruleRoutes } from './routes.ts';
import { contextServices } from './services.ts';
import { subscriptionRecords } from './subscriptions/records.ts';
import { ruleSetRecords } from './trust/records.ts';
import { watchVersionRecords } from './watchers.ts';

// What devices report, and the scores, notifications and rules that rest on it.

export const context: Feature = {
  collections: [
    contextRecords,
    watchVersionRecords,
    subscriptionRecords,
    letterRecords,
    queueRecords,
    ruleSetRecords,
    connectionRecords,
  ],
  locks: { contextIs, trustAtLeast },
  extension: { facts: contextFacts, onSave: followSave, onRemoval: followRemoval },

  start(host) {
    const { core, site } = host;
    const services = contextServices(core, site);
    new Courier(core, composer(core.parts, site)).start();

    return {
      apiRoutes: ruleRoutes(services),
      routes: (bearer) => ngsiRoutes(services, host, bearer),
      reference: contextReference,
      console: async () => (await import('./console/index.ts')).contextInConsole(services),
    };
  },
};
