import { inAnyDomain } from './location.ts';

// The commands that ask about one field.

import type { Command } from 'commander';
import type { Explanation } from '../directory/explanations.ts';
import { fullUserId } from '../directory/user-rules.ts';
import type { JsonObject } from '../json.ts';
import { type Location, locatedCommand } from './location.ts';
import { operate } from './operate.ts';
import { printable } from './table.ts';

interface Options extends Location {
  type: string;
  id: string;
  field: string;
  method: string;
  user?: string;
  client?: string;
}

export function policyExplain(): Command {
  return askingCommand('explain', 'say why a user may, or may not')
    .requiredOption('--user <user>', "a user's id, or a local user's name")
    .action(async (options: Options) => {
      const { explanations = [] } = await operate(options, {
        name: 'explain',
        questions: [questionOf(options)],
      });
      for (const line of explanations.flatMap(linesOf)) console.log(printable(line));
    });
}

export function policyWhoCan(): Command {
  return askingCommand('who-can', 'list the users who may').action(async (options: Options) => {
    const { users = [] } = await operate(options, {
      name: 'whoCan',
      question: questionOf(options),
    });
    for (const id of users) console.log(printable(id));
  });
}

function askingCommand(name: string, description: string): Command {
  return inAnyDomain(locatedCommand(name, description))
    .requiredOption('--type <type>', "the entity's type")
    .requiredOption('--id <id>', "the entity's id")
    .requiredOption('--field <field>', 'a dotted name, such as credentials.key or actions.open')
    .option('--method <method>', 'read or write', 'read')
    .option('--client <id>', 'the app that the user would come through');
}

function questionOf({ type, id, field, method, user, client }: Options): JsonObject {
  return {
    entityType: type,
    entityId: id,
    field,
    method,
    ...(user && { user: fullUserId(user) }),
    ...(client && { client }),
  };
}

function linesOf({ summary, policy, flows = [] }: Explanation): string[] {
  const places = {
    entity: 'the entity itself',
    type: 'its type',
    'every type': 'every type',
    nowhere: 'nowhere',
  };

  return [
    summary,
    ...(policy ? [`Policy: "${policy.field}", set on ${places[policy.source]}`] : []),
    ...flows.flatMap(({ open, locks }, at) => [
      `Flow ${at + 1}: ${open ? 'open' : 'closed'}`,
      ...locks.map(
        ({ state, needs, builtIn }) =>
          `  ${state.padEnd(8)}${needs}${builtIn ? ' (built in)' : ''}`,
      ),
    ]),
  ];
}
