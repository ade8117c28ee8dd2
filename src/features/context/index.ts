// Context is what devices report, such as a room's temperature. This feature serves it over NGSI
// version 1, the protocol of the Orion broker and of SocIoTal's Context Manager. Subscriptions,
// trust scores, connections and two locks are built on it.

import { onFirstUse } from '../../base/index.ts';
import type { Feature } from '../feature.ts';
import { ownConnections } from './connections/connections.ts';
import { noticeAction } from './connections/notices.ts';
import { connectionRecords } from './connections/records.ts';
import { listenForAlarms } from './connections/unusual-alarms.ts';
import {
  removeContextRecord,
  removeDependents,
  reportReadings,
  reportSavedValues,
} from './directory-changes.ts';
import { ownContext } from './entities.ts';
import { FEED_KIND } from './feeds.ts';
import { contextFacts, contextIs, trustAtLeast } from './locks.ts';
import { FIRST_VERSION_PATH } from './ngsi/first-version.ts';
import { notificationComposer } from './notifications.ts';
import { contextRecords } from './records.ts';
import { subscriptionRecords } from './subscriptions/records.ts';
import { ownSubscriptions } from './subscriptions/subscriptions.ts';
import { ruleSetRecords } from './trust/records.ts';
import { ownRuleSets } from './trust/rule-sets.ts';
import { upgradeContext } from './upgrade.ts';
import { isSourceOfConnection, watchVersionRecords } from './watchers.ts';

/** The feature "context": reported values, subscriptions, trust scores and connections. */
export const context: Feature = {
  uses: ['communities', 'devices', 'history'],
  paths: ['sociotal_cm_rest_v3', FIRST_VERSION_PATH],
  collections: [
    contextRecords,
    watchVersionRecords,
    subscriptionRecords,
    ruleSetRecords,
    connectionRecords,
  ],
  locks: { contextIs, trustAtLeast },
  extension: {
    facts: contextFacts,
    onSave: reportSavedValues,
    onRepeatedReport: reportReadings,
    onCommand: noticeAction,
    actsOnReadings: isSourceOfConnection,
    onRemoval: removeContextRecord,
    cleanUp: removeDependents,
    upgrade: upgradeContext,
    personalData: ({ store, lookups }, caller) => ({
      context: ownContext(store, lookups, caller),
      subscriptions: ownSubscriptions(store, lookups, caller),
      connections: ownConnections(store, lookups, caller),
      ruleSets: ownRuleSets(store, lookups, caller),
    }),
  },

  start(host) {
    const { core, site } = host;
    const services = onFirstUse(async () =>
      (await import('./services.ts')).contextServices(core, site),
    );
    core.outboxSender.register(FEED_KIND, notificationComposer(core.store, core.lookups, site));
    if (host.isOn('history')) listenForAlarms(core);

    return {
      routes: async (bearer) =>
        (await import('./all-routes.ts')).allRoutes(await services(), host, bearer),
      console: async () => (await import('./console/index.ts')).contextInConsole(await services()),
    };
  },
};

// What other features may use.
export { type TriggerChoices, triggerChoices } from './connections/choices.ts';
export { Connections, type ConnectionView } from './connections/connections.ts';
export { noticeText, valueInWords } from './connections/notice-text.ts';
export { NOTICE_KIND, type Notice } from './connections/notices.ts';
export { UNUSUAL } from './connections/records.ts';
export { encryptedValuesIn } from './encrypted-values.ts';
