// The feature `mqtt`: a broker in which the policies decide every publish and every delivery.

import { SetupError } from '../../base/index.ts';
import { USER } from '../../policy/index.ts';
import { DEVICE } from '../devices/index.ts';
import type { Feature } from '../feature.ts';
import type { RunningBroker } from './broker/start.ts';
import { forgetParty, TopicSettings } from './mappings/topic-settings.ts';
import {
  retainedReadingRecords,
  topicRecords,
  treeMessageRecords,
  treeSizeRecords,
} from './records.ts';

export const mqtt: Feature = {
  uses: ['devices', 'communities'],
  collections: [retainedReadingRecords, topicRecords, treeMessageRecords, treeSizeRecords],
  extension: {
    // What an admin gave to a device does not pass to its next owner, or into a community.
    async onSave(work, { before, after }) {
      const hasMoved = before.owner.uid !== after.owner.uid || before.namespace !== after.namespace;
      if (after.type === DEVICE && hasMoved) await forgetParty(work, after.uid);
    },
    async onRemoval(work, { uid, type }) {
      if (type === DEVICE) await work.tx.delete(retainedReadingRecords, [uid]);
      if (type === DEVICE || type === USER) await forgetParty(work, uid);
    },
  },

  start(host) {
    const settings = new TopicSettings(host.core.changes);
    let broker: RunningBroker | undefined;

    return {
      async routes() {
        const { topicReference, topicRoutes } = await import('./mappings/routes.ts');
        return { api: topicRoutes(settings), reference: [topicReference] };
      },
      console: async () =>
        broker
          ? [(await import('./mappings/console.ts')).mqttInConsole(settings, broker.ports)]
          : [],

      async listen() {
        if (!host.mqttSettings) return;
        if (!host.core.definitions.featuresOn.has('devices'))
          throw new SetupError('the MQTT broker needs the feature "devices", which is turned off');

        const { startBroker } = await import('./broker/start.ts');
        broker = await startBroker(host, host.mqttSettings);
        host.mqtt = broker.ports;
      },
      reloadCertificate: () => broker?.reloadCertificate(),
      close: async () => broker?.close(),
    };
  },
};
