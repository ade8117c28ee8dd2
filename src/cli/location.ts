import { Command } from 'commander';

/** Which installation a command is about. */
export interface Location {
  data?: string;
  config?: string;
  domain?: string;
}

/** Lets a command act in another domain than the first. */
export function inAnyDomain(command: Command): Command {
  return command.option('--domain <name>', 'the domain to act in (default: the first)');
}

export function locatedCommand(name: string, description: string): Command {
  return new Command(name)
    .description(description)
    .option('--data <dir>', 'the data directory (LOCKGATE_DATA)')
    .option(
      '--config <path>',
      "a JSON file to merge over the stock configuration, or AGILE's conf folder (LOCKGATE_CONFIG)",
    );
}
