// Lists every collection, for the commands that handle a store as a whole.

import { auditEntries } from '../audit/audit-log.ts';
import { foldRecords } from '../audit/folding.ts';
import { countRecords } from '../directory/access/action-counts.ts';
import { failureRecords } from '../directory/access/back-off.ts';
import { consentRecords } from '../directory/access/consent-records.ts';
import { addressLinkRecords } from '../directory/accounts/address-verification.ts';
import { apiKeyRecords } from '../directory/accounts/api-keys.ts';
import { clearingRecords } from '../directory/accounts/audit-views.ts';
import { factorRuleRecords } from '../directory/accounts/factor-rules.ts';
import { mailAllowanceRecords } from '../directory/accounts/mail-allowances.ts';
import { mailHistoryRecords } from '../directory/accounts/mailer.ts';
import { resetRecords } from '../directory/accounts/password-resets.ts';
import { usageRecords } from '../directory/entities/usage.ts';
import { domainRecords } from '../directory/records/domains.ts';
import { invitationRecords } from '../directory/records/invitation-records.ts';
import { logoRecords } from '../directory/records/logos.ts';
import { accountRecords, entityRecords, groupRecords } from '../directory/records/records.ts';
import { retiredNameRecords } from '../directory/records/reserved-names.ts';
import { waitingClientRecords } from '../directory/records/self-registered.ts';
import { settingsRecords } from '../directory/records/settings.ts';
import { shareRecords } from '../directory/records/share-records.ts';
import { addressRecords } from '../directory/records/verified-addresses.ts';
import { seenRecords } from '../directory/secrets/replays.ts';
import { recentResponseRecords } from '../login/recent-responses.ts';
import { sessionRecords } from '../login/session-records.ts';
import { signInRecords } from '../login/sign-ins.ts';
import { consentRequestRecords } from '../oauth/authorize/consent-requests.ts';
import { parkedRequestRecords } from '../oauth/authorize/parked-requests.ts';
import { deviceJoinRecords } from '../oauth/device/join-records.ts';
import { returnPathRecords } from '../oauth/forward-auth/return-paths.ts';
import { GRANT_COLLECTIONS } from '../oauth/tokens/records.ts';
import { signingKeyRecords } from '../oauth/tokens/signing-keys.ts';
import { importRecords } from '../operations/import/agile/import-run.ts';
import { uploadRecords } from '../operations/import/users/upload-records.ts';
import { messageRecords, queueRecords } from '../outbound/outbox.ts';
import { metadata } from '../store/format.ts';
import { jobRecords } from '../store/jobs.ts';
import type { Catalogue, Collection } from '../store/store.ts';
import { features } from './features.ts';

const CORE: Collection<unknown>[] = [
  metadata,
  domainRecords,
  settingsRecords,
  logoRecords,
  entityRecords,
  accountRecords,
  waitingClientRecords,
  addressRecords,
  groupRecords,
  shareRecords,
  apiKeyRecords,
  invitationRecords,
  retiredNameRecords,
  resetRecords,
  addressLinkRecords,
  mailAllowanceRecords,
  mailHistoryRecords,
  factorRuleRecords,
  failureRecords,
  countRecords,
  auditEntries,
  foldRecords,
  usageRecords,
  jobRecords,
  messageRecords,
  queueRecords,
  clearingRecords,
  sessionRecords,
  recentResponseRecords,
  signInRecords,
  signingKeyRecords,
  consentRecords,
  consentRequestRecords,
  parkedRequestRecords,
  deviceJoinRecords,
  returnPathRecords,
  seenRecords,
  importRecords,
  uploadRecords,
  ...GRANT_COLLECTIONS,
];

/** A feature's records stay while it is off, so they are listed whatever the configuration says. */
export const catalogue: Catalogue = new Map(
  [...CORE, ...Object.values(features).flatMap(({ collections }) => collections)].map(
    (collection) => [collection.name, collection],
  ),
);
