import type { Collection } from '../../store/store.ts';
import type { Assured } from './assured.ts';

export interface Authority {
  domain: string;
  epoch: number;
  encryptionKey: string;
  credentialKey: string;
  /** The secret halves of those two, sealed. */
  masterKey: string;
  signingKey: string;
}

/** What a user's keys of one epoch hold, so that a loss is noticed. */
export interface KeyHolder {
  uid: string;
  domain: string;
  epoch: number;
  attributes: Assured;
}

export const authorityRecords: Collection<Authority> = {
  name: 'authorities',
  key: ({ domain }) => [domain],
};

export const keyHolderRecords: Collection<KeyHolder> = {
  name: 'attributeKeyHolders',
  key: ({ uid }) => [uid],
};
