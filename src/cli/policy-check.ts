import type { Command } from 'commander';
import { inAnyDomain, type Location, locatedCommand } from './location.ts';
import { operateOrRehearse } from './operate.ts';
import { printable } from './table.ts';

export function policyCheck(): Command {
  return inAnyDomain(
    locatedCommand('check', 'look for mistakes in the configured and the stored policies'),
  ).action(async (options: Location) => {
    const { findings = [] } = await operateOrRehearse(options, {
      name: 'checkPolicies',
      domain: options.domain,
    });

    for (const { where, field, rule, problem } of findings)
      console.log(printable(`${where}: ${field}: ${problem} [${rule}]`));
    console.log(`${findings.length} problem${findings.length === 1 ? '' : 's'} found.`);
    if (findings.length > 0) process.exitCode = 1;
  });
}
