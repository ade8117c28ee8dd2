import type { Stamp } from '../directory/accounts.ts';
import { activePrincipal, holderOf, stampOf } from '../directory/accounts.ts';
import type { CallerWork } from '../directory/changes.ts';
import { entityRecords } from '../directory/records.ts';
import { Unauthenticated } from '../errors.ts';
import type { Reader } from '../store/store.ts';
import { consentRecords } from './consents.ts';

// For what an app sets up with a user's token and that outlasts the token: it ends with the app's standing.

export interface AppTie {
  id: string;
  stamp: Stamp;
  /** Tells her consent to the app from any that she gives after withdrawing it. */
  since?: number;
}

/** Undefined for a caller who came through no app. */
export async function tieToApp({
  tx,
  caller: { client, uid },
}: CallerWork): Promise<AppTie | undefined> {
  if (!client) return undefined;

  const app = await activePrincipal(tx, await tx.find(entityRecords, 'clientId', [client]));
  if (!app) throw new Unauthenticated('the app is disabled or deleted');

  return {
    id: app.id,
    stamp: stampOf(app),
    since: (await tx.get(consentRecords, [uid, app.uid]))?.since,
  };
}

export async function isTieBroken(
  reader: Reader,
  user: string,
  tie: AppTie | undefined,
): Promise<boolean> {
  if (!tie) return false;
  if (!(await holderOf(reader, tie.stamp))) return true;

  return (
    tie.since !== undefined &&
    tie.since !== (await reader.get(consentRecords, [user, tie.stamp.uid]))?.since
  );
}
