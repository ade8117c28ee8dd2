// Makes the console's home page an installable web app, and lets a user pair a phone. A paired phone
// stays signed in, and is a device of its owner.

import { Router } from 'express';
import { lazyRouter } from '../../http/index.ts';
import { DEVICE } from '../devices/index.ts';
import type { Feature } from '../feature.ts';
import { MANIFEST, PAIR } from './names.ts';
import { pairingRecords } from './pairing-records.ts';
import { phoneRecords, removeIfPhone, unpair, unpairIfHandedOver } from './phone-records.ts';
import { phonesInDownload } from './phones.ts';
import { deleteAllPush, pushSubscriptionRecords, vapidKeyRecords } from './push/records.ts';
import { phoneServices } from './services.ts';

export const phones: Feature = {
  uses: ['context', 'devices'],
  collections: [phoneRecords, pairingRecords, vapidKeyRecords, pushSubscriptionRecords],
  paths: ['phone'],
  extension: {
    onSave: unpairIfHandedOver,
    async onRemoval(work, { uid, type }) {
      if (type === DEVICE) await unpair(work, uid);
    },
    reseal: deleteAllPush,
    personalData: ({ store, keyring }, { uid }) => ({
      phones: phonesInDownload(store, keyring, uid),
    }),
    settleOrphan: removeIfPhone,
  },

  start(host) {
    const services = phoneServices(host);

    return {
      viewLocals: { webApp: { manifest: MANIFEST, pairing: PAIR, icon: '/assets/icon-192.png' } },
      async routes() {
        const { phoneReference, phoneRoutes } = await import('./routes.ts');

        return {
          api: phoneRoutes(services.phones),
          // Without this header, a service worker may serve only the folder that its script is in.
          elsewhere: Router().use('/assets/app/service-worker.js', (_req, res, next) => {
            res.setHeader('Service-Worker-Allowed', host.site.path('/console'));
            next();
          }),
          reference: [phoneReference],
        };
      },
      pages: (steps) =>
        lazyRouter(/^\/phone\//i, async () =>
          (await import('./pages/index.ts')).phonePages(services, steps),
        ),
      console: async () => (await import('./console/index.ts')).phonesInConsole(services),
    };
  },
};

// What other features may use.
export { PHONE_PRIVACY, THIS_PHONE } from './names.ts';
export { type Phone, signedInPhone } from './phone-records.ts';
