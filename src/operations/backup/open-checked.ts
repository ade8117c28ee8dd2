// Opens an installation's store, with checks on the store's files and its key. A check that fails
// does so before LevelDB has changed any file.

import { existsSync } from 'node:fs';
import type { Logger } from 'pino';
import { quoteForShell } from '../../base/files/shell.ts';
import type { BackupSettings } from '../../config/backups.ts';
import { heldKeyId, type KeyLocation, secretWithId } from '../../directory/secrets/load-keyring.ts';
import { readNotes } from '../../store/level/files/notes.ts';
import { isUnused } from '../../store/level/files/survey.ts';
import { levelFolderIn, openStore, type StorePlace } from '../../store/open.ts';
import { type Catalogue, type Store, StoreDamaged } from '../../store/store.ts';
import { backupsIn, newestGoodBackup } from './backup-folder.ts';

/** Where an installation keeps its store, its secret key and its backups. */
export type InstallationPlaces = StorePlace & KeyLocation & { backups: BackupSettings };

/**
 * A server checks all of LevelDB's tables before it starts if they are no larger than this. A larger
 * store is checked as it is read and in the background, so that it takes no longer to start.
 */
export const BYTES_CHECKED_AT_START = 16 * 1024 * 1024;

/**
 * Opens the store. If it is damaged, the error names the newest good backup and the command that
 * restores it.
 */
export function openChecked(
  catalogue: Catalogue,
  place: InstallationPlaces,
  log: Logger,
  checkedAtOpen?: number,
): Promise<Store> {
  return openStore(place, log, { checkedAtOpen, advise: () => adviceFor(catalogue, place) });
}

/**
 * Throws if the secret key is not the store's key, or if the store is missing although it has
 * backups. It does not check a PostgreSQL store.
 */
export async function requireStoreAndKey(
  catalogue: Catalogue,
  place: InstallationPlaces,
): Promise<void> {
  if (place.storeUrl) return;
  const location = levelFolderIn(place.data);

  const { key } = readNotes(location);
  if (key) await secretWithId(key, 'the store', place);
  if (!isUnused(location)) return;

  // Starting afresh is refused because the new store would be backed up too, and its backups would
  // push out the good ones.
  const keyId = existsSync(place.backups.folder) && (await heldKeyId(place));
  if (keyId && (await backupsIn(place.backups.folder, keyId)).length > 0) {
    throw new StoreDamaged(
      `the store in ${location} is missing, although it has been backed up. To start afresh, move the backups away. ${await adviceFor(catalogue, place)}`,
    );
  }
}

async function adviceFor(catalogue: Catalogue, place: InstallationPlaces): Promise<string> {
  const { folder } = place.backups;
  const good = await newestGoodBackup(
    catalogue,
    folder,
    await heldKeyId(place).catch(() => undefined),
  );
  const restore = (file: string): string =>
    `lockgate restore ${file} --data ${quoteForShell(place.data)} --set-aside --end-tokens`;

  return good
    ? `The newest good backup in ${folder} is from ${new Date(good.madeAt).toISOString()}. Stop the server, and restore it with: ${restore(quoteForShell(good.file))}`
    : `There is no good backup in ${folder}. If you have an earlier one elsewhere, restore it with: ${restore('FILE')}`;
}
