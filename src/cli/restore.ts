import type { Command } from 'commander';
import { readBackupFile } from '../backup/backup-file.ts';
import { loadConfigAndLocks } from '../configure.ts';
import { secretWithId } from '../directory/secrets/load-keyring.ts';
import { nameOfPlace } from '../store/open.ts';
import type { Location } from './location.ts';
import { locatedCommand } from './location.ts';
import { printable } from './table.ts';
import { readerShowing, withIdleStore } from './whole-store.ts';

export function restore(): Command {
  return locatedCommand('restore', 'fill an empty store from a backup')
    .argument('<file>', 'a file that backup wrote')
    .option('--check', 'check the file, and restore nothing')
    .action(async (file: string, options: Location & { check?: boolean }) => {
      const config = await loadConfigAndLocks(options);

      const checker = readerShowing('Checking', file);
      await checker.check(readBackupFile(file));

      const { key, made } = checker.header;
      console.log(
        printable(`${file} is whole: ${checker.count} records from ${made}, under key ${key}.`),
      );
      if (options.check) return;

      await secretWithId(key, 'this backup', config);
      await withIdleStore(config, (store) =>
        store.load(readerShowing('Restoring', file).records(readBackupFile(file))),
      );
      console.log(`Restored them to ${nameOfPlace(config)}.`);
    });
}
