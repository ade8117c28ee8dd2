// The feature `history`: the last week of a device's numeric readings, read under their own policies.

import type { JsonObject } from '../../base/index.ts';
import type { EntityRecord } from '../../directory/records/index.ts';
import { DEVICE_TYPES } from '../../policy/index.ts';
import { deviceServices } from '../devices/index.ts';
import type { Feature } from '../feature.ts';
import { HistoryChoices } from './choices.ts';
import { eraseHours, followChange } from './endings.ts';
import { Recorder } from './recorder.ts';
import { historyLimits, historyRecords, hourRecords } from './records.ts';
import { SAVE_LEARNING_EVERY_MS, UnusualValues } from './unusual/unusual-values.ts';
import { HistoryViews } from './views.ts';

export const history: Feature = {
  uses: ['devices'],
  collections: [historyRecords, hourRecords],
  extension: {
    onSave: followChange,
    async onRemoval({ tx }, { uid, type }) {
      if (DEVICE_TYPES.includes(type)) await tx.delete(historyRecords, [uid]);
    },
    async *cleanUp({ tx }, { uid, type }) {
      if (DEVICE_TYPES.includes(type)) yield* eraseHours(tx, [uid]);
    },
    personalData: ({ lookups }, caller) => ({
      history: new HistoryViews(lookups, lookups.caches.get(Recorder)).ownedBy(caller),
    }),
  },

  start({ core }) {
    const { lookups, changes, background } = core;
    const recorder = lookups.caches.get(Recorder);
    const choices = new HistoryChoices(changes);
    const views = new HistoryViews(lookups, recorder);
    const unusual = lookups.caches.get(UnusualValues);
    const check = unusual.check.bind(unusual);

    function record(device: EntityRecord, values: JsonObject): void {
      if (recorder.mayRecord(device.uid))
        background.run('noting a reading for its history', recorder.note(device, values, check));
    }
    deviceServices(core).events.on('readings', record).on('published', record);

    const save = (): Promise<void> => recorder.save();
    background.repeat('saving histories', historyLimits.saveEveryMs, save, { waitsFirst: true });

    const saveLearning = (): Promise<void> => unusual.save();
    background.repeat('saving what is usual', SAVE_LEARNING_EVERY_MS, saveLearning, {
      waitsFirst: true,
    });

    return {
      async routes() {
        const { historyReference, historyRoutes } = await import('./routes.ts');
        return { api: historyRoutes(choices, views), reference: [historyReference] };
      },
      console: async () => [(await import('./console/pages.ts')).historyInConsole(choices, views)],
      guestCharts: async (guest, entity) =>
        (await import('./console/charts.ts')).chartsForGuest(views, guest, entity),
      close: () => save().finally(saveLearning),
    };
  },
};

// What other features may use.
export { whyNoAlarms } from './unusual/readers.ts';
export { type Alarm, UnusualValues } from './unusual/unusual-values.ts';
