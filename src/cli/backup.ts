import { existsSync } from 'node:fs';
import type { Command } from 'commander';
import { writeBackupFile } from '../backup/backup-file.ts';
import { backupOf } from '../backup/format.ts';
import { loadConfigAndLocks } from '../configure.ts';
import { backupFromServer } from '../control/socket.ts';
import { keyFileIn } from '../directory/secrets/load-keyring.ts';
import { SetupError } from '../errors.ts';
import type { Location } from './location.ts';
import { locatedCommand } from './location.ts';
import { requireStore, waitingForLock } from './operate.ts';
import { readerShowing, withStore } from './whole-store.ts';

export function backup(): Command {
  return locatedCommand(
    'backup',
    'write all that is stored to one file, also while the server runs',
  )
    .argument('[file]', 'the file to write (default: lockgate-<time>.backup.gz)')
    .option('--force', 'replace the file if it exists')
    .action(async (named: string | undefined, options: Location & { force?: boolean }) => {
      const file =
        named ?? `lockgate-${new Date().toISOString().replace(/[-:]|\.\d+/g, '')}.backup.gz`;
      if (existsSync(file) && !options.force)
        throw new SetupError(`${file} exists; choose another name, or pass --force`);

      const config = await loadConfigAndLocks(options);
      await requireStore(config);

      const reader = readerShowing('Writing', 'the backup');
      const write = (chunks: AsyncIterable<Buffer>): Promise<void> =>
        writeBackupFile(file, reader.passing(chunks));

      await waitingForLock(async () => {
        const fromServer = config.storeUrl ? undefined : await backupFromServer(config.data);
        await (fromServer
          ? write(fromServer)
          : withStore(config, (store) => write(backupOf(store))));
      });

      const key = config.env.LOCKGATE_SECRET_KEY ? 'LOCKGATE_SECRET_KEY' : keyFileIn(config.data);
      console.log(`Wrote ${reader.count} records to ${file}.`);
      console.log(
        `Restoring it needs key ${reader.header.key}. Keep a copy of ${key}, somewhere else.`,
      );
    });
}
