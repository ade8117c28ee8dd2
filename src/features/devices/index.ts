import { isActive } from '../../directory/records.ts';
import { USER } from '../../policy/names.ts';
import { issuedRecords, revokeIfMoved } from './issued.ts';
import { spentRecords } from './one-time-tokens.ts';

// Devices as callers, and decisions that they can check offline.

import { accountRecords, entityRecords } from '../../directory/records.ts';
import { onChangeOf } from '../../store/store.ts';
import type { Feature } from '../feature.ts';
import { Capabilities } from './capabilities.ts';
import { oneTimeBearer, tagsForTokens } from './one-time-tokens.ts';
import { capabilityReference } from './reference.ts';
import { capabilityRoutes, revocationListRoute } from './routes.ts';

export const devices: Feature = {
  collections: [issuedRecords, spentRecords],
  extension: { tagger: tagsForTokens, onSave: revokeIfMoved },

  start({ core: { parts, directory, keys, background }, site, cors }) {
    const capabilities = new Capabilities(parts, keys, site);
    const revokeLapsed = (uid: string): void =>
      background.run('revoking capabilities', capabilities.revokeLapsed(uid));

    onChangeOf(parts.store, accountRecords, revokeLapsed);
    onChangeOf(parts.store, entityRecords, (uid, entity) => {
      // A device's routine write ends nothing, and must not cost a scan.
      if (!entity || entity.type === USER || !isActive(entity)) revokeLapsed(uid);
    });

    return {
      bearer: oneTimeBearer(parts, directory.backOff),
      openRoutes: () => revocationListRoute(capabilities, cors),
      apiRoutes: capabilityRoutes(capabilities),
      reference: [capabilityReference],
      console: async () => [(await import('./console.ts')).devicesInConsole(capabilities)],
    };
  },
};
