// An uploaded file of users, as it is stored between its preview and its import.

import { domainOfEntity } from '../../../directory/records/domains.ts';
import type { Collection } from '../../../store/store.ts';

export interface Upload {
  /** The uid of the admin, who has one upload at a time. */
  uid: string;
  /** It changes with the file and with the map, so that an admin confirms only what was shown. */
  id: string;
  sealedFile: string;
  map: [heading: string, field: string][];
  expiresAt: number;
}

export const uploadRecords: Collection<Upload> = {
  name: 'userUploads',
  domainOf: domainOfEntity,
  key: ({ uid }) => [uid],
  expiresAt: ({ expiresAt }) => expiresAt,
};
