import type { Command } from 'commander';
import { configuredPolicies, STOCK_AGILE_POLICIES } from '../config/agile/policies.ts';
import { loadConfigAndLocks } from '../configure.ts';
import { SetupError } from '../errors.ts';
import { readInstallation } from '../import/agile/read-installation.ts';
import type { Location } from './location.ts';
import { locatedCommand } from './location.ts';
import { operateOrTry } from './operate.ts';
import { printable } from './table.ts';

export function importAgileCommand(): Command {
  return locatedCommand(
    'agile',
    "bring in an AGILE installation's users, clients, entities, groups and policies",
  )
    .argument('<dir>', 'the folder that holds database__entities and the others')
    .option('--dry-run', 'report what would happen, and change nothing')
    .action(async (folder: string, options: Location & { dryRun?: boolean }) => {
      const { dryRun: isDryRun = false } = options;
      const config = await loadConfigAndLocks(options);

      const installation = await readInstallation(
        folder,
        config.agile ? configuredPolicies(config.agile) : STOCK_AGILE_POLICIES,
      );
      const { imported } = await operateOrTry(config, {
        name: 'importAgile',
        installation,
        policies: config.agile && config.policies.fingerprint,
        isDryRun,
      });
      if (!imported) throw new SetupError('the server gave no report');

      const { counts, earlier, changed, skipped } = imported;
      for (const { about, text } of skipped) console.log(printable(`Skipped ${about}: ${text}`));
      for (const { about, text } of changed) console.log(printable(`Note on ${about}: ${text}`));

      const totals = Object.entries(counts).map(([kind, count]) => `${kind} ${count}`);
      console.log(`${isDryRun ? 'Would import' : 'Imported'}: ${totals.join(', ')}.`);
      if (earlier > 0) console.log(`Imported by an earlier run, and left as they are: ${earlier}.`);
      if (config.agile)
        console.log(
          'Serve with the same --config: its policies and types are not copied to the store.',
        );
    });
}
