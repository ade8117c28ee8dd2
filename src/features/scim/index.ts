// The feature `scim`: provisioning through SCIM 2.0 (RFC 7643 and RFC 7644).

import { GROUP, USER } from '../../policy/index.ts';
import type { Feature } from '../feature.ts';
import { provisionedRecords } from './records.ts';

/** Lets another identity system, such as Entra ID or Okta, manage users and groups at /scim/v2. */
export const scim: Feature = {
  paths: ['scim'],
  collections: [provisionedRecords],
  extension: {
    onRemoval: async ({ tx }, { uid, type }) =>
      type === USER || type === GROUP ? tx.delete(provisionedRecords, [uid]) : undefined,
  },

  start: (host) => ({
    async routes(bearer) {
      const { scimRoutes } = await import('./routes.ts');
      const { scimReference } = await import('./reference.ts');

      return { elsewhere: scimRoutes(host, bearer), reference: [scimReference] };
    },
    console: async () => (await import('./console.ts')).scimInConsole,
  }),
};
