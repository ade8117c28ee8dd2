import { Command } from 'commander';

/** Which installation a command is about. */
export interface Location {
  data?: string;
  config?: string;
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
