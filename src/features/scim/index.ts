import { GROUP, USER } from '../../policy/names.ts';
import type { Feature } from '../feature.ts';
import { provisionedRecords } from './records.ts';
import { scimReference } from './reference.ts';
import { scimRoutes } from './routes.ts';

// Lets another identity system create and change users and groups.

export const scim: Feature = {
  collections: [provisionedRecords],
  extension: {
    onRemoval: async ({ tx }, { uid, type }) =>
      type === USER || type === GROUP ? tx.delete(provisionedRecords, [uid]) : undefined,
  },

  start: (host) => ({
    routes: (bearer) => scimRoutes(host, bearer),
    reference: [scimReference],
    console: async () => (await import('./console.ts')).scimInConsole,
  }),
};
