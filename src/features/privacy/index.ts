// The feature `privacy`. Its cryptography is in client/privacy, which apps use too.

import { lazyRouter } from '../../http/index.ts';
import { Capabilities } from '../devices/index.ts';
import type { Feature, Started } from '../feature.ts';
import { Authorities, resealAuthorities } from './authorities.ts';
import { ProofChallenges } from './challenges.ts';
import { AnonymousCredentials } from './credentials.ts';
import { CryptoThread } from './crypto-thread.ts';
import { retireKeysOnRemoval, retireKeysOnSave } from './epochs.ts';
import type { PhonePrivacyServices } from './phone/services.ts';
import { authorityRecords, keyHolderRecords } from './records.ts';

/**
 * Lets users encrypt data for whoever has certain attributes, and prove their own attributes
 * without giving their name. It is off unless the configuration turns it on.
 */
export const privacy: Feature = {
  isOffByDefault: true,
  uses: ['communities', 'context', 'devices', 'phones'],
  commands: async (tools) => [(await import('./command.ts')).abeCommand(tools)],
  collections: [authorityRecords, keyHolderRecords],
  extension: {
    onSave: retireKeysOnSave,
    onRemoval: retireKeysOnRemoval,
    reseal: resealAuthorities,
  },

  start(host) {
    const { core, site, cors } = host;
    const { store, lookups, changes, keyring, definitions, audit, keys, background } = core;
    const cryptoThread = new CryptoThread(background.stopping);
    const authorities = new Authorities(store, lookups, changes, keyring, cryptoThread);
    const challenges = new ProofChallenges(store, keyring);

    const services = {
      authorities,
      challenges,
      credentials: new AnonymousCredentials(
        store,
        lookups,
        changes,
        authorities,
        challenges,
        cryptoThread,
      ),
      capabilities: definitions.featuresOn.has('devices')
        ? new Capabilities(store, lookups, changes, audit, keys, site)
        : undefined,
    };

    return {
      async routes(bearer) {
        const { anonymousRoutes, holderRoutes } = await import('./routes.ts');
        const { privacyReference } = await import('./reference.ts');

        return {
          tokenless: anonymousRoutes(services, cors, bearer),
          api: holderRoutes(services),
          reference: [privacyReference],
        };
      },
      ...(host.isOn('phones') && forPhones({ ...services, host })),
    };
  },
};

/** What lets a paired phone keep a key and a credential, and erases them once it is signed out. */
function forPhones(services: PhonePrivacyServices): Started {
  return {
    viewLocals: { signedOutScript: 'erase-secrets' },
    pages: (steps) =>
      lazyRouter(/^\/phone\/privacy\//i, async () =>
        (await import('./phone/routes.ts')).phoneRoutes(services, steps),
      ),
    console: async () => [(await import('./phone/console.ts')).phonePages(services)],
  };
}
