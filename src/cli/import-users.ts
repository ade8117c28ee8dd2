import type { Command } from 'commander';
import { loadConfigAndLocks } from '../configure.ts';
import { Refusal, SetupError } from '../errors.ts';
import { readBytes } from '../files/read-text.ts';
import { readUsers } from '../import/users/read-users.ts';
import type { Location } from './location.ts';
import { inAnyDomain, locatedCommand } from './location.ts';
import { operateOrTry, withWarningsShown } from './operate.ts';
import { printable } from './table.ts';

export function importUsersCommand(): Command {
  return inAnyDomain(
    locatedCommand('users', 'create all the users that a file lists, or none of them'),
  )
    .argument('<file>', 'CSV with a user_name column, or a JSON list')
    .option('--dry-run', 'check the file, and change nothing')
    .action(async (path: string, options: Location & { dryRun?: boolean }) => {
      const { dryRun: isDryRun = false } = options;
      const file = await readUsers(readBytes(path)).catch((error: unknown) => {
        throw error instanceof Refusal ? new SetupError(`${path}: ${error.message}`) : error;
      });

      const config = await loadConfigAndLocks(options);
      const outcome = await operateOrTry(config, {
        name: 'importUsers',
        file,
        isDryRun,
        domain: options.domain,
      });
      const { entities, faults = [] } = withWarningsShown(outcome);

      for (const { place, problem } of faults)
        console.error(printable(`${path}: ${place}: ${problem}`));
      if (faults.length > 0) throw new SetupError('nobody was imported');

      for (const { id } of entities) console.log(printable(id));
      console.log(
        `${isDryRun ? 'Would import' : 'Imported'} ${entities.length} user${entities.length === 1 ? '' : 's'}.`,
      );
    });
}
