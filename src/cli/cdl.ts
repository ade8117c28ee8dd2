import { createInterface } from 'node:readline';
import type { Command } from 'commander';
import { errorMessage, SetupError } from '../errors.ts';
import { readTextFile } from '../files/read-text.ts';
import type { Json, JsonObject } from '../json.ts';
import { asText } from '../json.ts';
import type { Location } from './location.ts';
import { inAnyDomain, locatedCommand } from './location.ts';
import { operate } from './operate.ts';
import { printable } from './table.ts';

type Ask = (input: JsonObject) => Promise<Json | undefined>;

export function cdlCommand(): Command {
  return inAnyDomain(
    locatedCommand('cdl', 'run a script in the Community Design Language, or give a prompt'),
  )
    .argument('[file]', 'the script')
    .option('--export', 'print the model as a script')
    .action(async (file: string | undefined, options: Location & { export?: boolean }) => {
      const ask: Ask = async (input) =>
        (await operate(options, { name: 'feature', feature: 'cdl', input })).answer;

      if (options.export) process.stdout.write(asText(await ask({})));
      else if (file) await runScript(ask, readTextFile(file), `${file}: `);
      else await prompt(ask);
    });
}

async function runScript(ask: Ask, script: string, source: string): Promise<void> {
  const results = await ask({ script }).catch((error: unknown) => {
    throw new SetupError(source + errorMessage(error));
  });

  for (const result of Array.isArray(results) ? results : [])
    console.log(printable(asText(result)));
}

/** What has been typed is run as soon as a line ends a statement. */
async function prompt(ask: Ask): Promise<void> {
  const isTyped = process.stdin.isTTY;
  const lines = createInterface({
    input: process.stdin,
    output: isTyped ? process.stdout : undefined,
    prompt: 'cdl> ',
  });
  let script = '';

  async function runTyped(): Promise<void> {
    await runScript(ask, script, '').catch((error: unknown) => {
      if (!isTyped) throw error;
      console.error(printable(errorMessage(error)));
    });
    script = '';
  }

  lines.prompt();
  for await (const line of lines) {
    script += `${line}\n`;

    // Piped input is one script, so that it too applies wholly or not at all.
    if (isTyped && /;\s*((#|--|\/\/)[^"]*)?$/.test(line)) await runTyped();
    lines.setPrompt(script.trim() ? '...> ' : 'cdl> ');
    lines.prompt();
  }
  if (script.trim()) await runTyped();
}
