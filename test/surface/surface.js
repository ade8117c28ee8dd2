// Reads what programs can rely on from the built package, and from nothing under src/.

import { readFileSync } from 'node:fs';
import { createRequire } from 'node:module';
import { join } from 'node:path';
import { routesRegisteredBy } from '../support/express-routes.js';
import { newFolder, projectRoot } from '../support/folders.js';

const PACKAGE = JSON.parse(readFileSync(join(projectRoot, 'package.json'), 'utf8'));
const built = (path) => import(join(projectRoot, path));

/** Starts the built server. */
export async function start(config) {
  const { createServer } = await built(PACKAGE.exports['.'].default);
  return createServer({ port: 0, data: newFolder(), config, env: {} });
}

/** As `GET /path/{name}`, with every feature on. */
export function routes() {
  return routesRegisteredBy(async () => {
    const server = await start({ features: { privacy: true } });

    // The routes of the API and of the console are registered when each is first called.
    for (const path of ['/api/v1/user', '/console'])
      await fetch(`http://127.0.0.1:${server.port}${path}`);
    await server.close();
  });
}

/** Each command with its arguments, and each of its flags as `command --flag <value>`. */
export async function commands() {
  return linesOf(await buildProgram(), 'lockgate');
}

/** The program's tree of commands, caught before it reads any argument. */
export async function buildProgram() {
  const { Command } = createRequire(import.meta.url)('commander');
  const { run } = await built('dist/src/cli/program.js');
  const { parseAsync } = Command.prototype;
  let program;

  Command.prototype.parseAsync = function () {
    program = this;
  };
  try {
    await run([]);
  } finally {
    Command.prototype.parseAsync = parseAsync;
  }
  return program;
}

function linesOf(command, path) {
  const taken = command.registeredArguments.map(({ required }) => (required ? '<>' : '[]'));

  return [
    // A command that gains an optional argument can still be called without it.
    ...(taken.at(-1) === '[]' ? [[path, ...taken.slice(0, -1)].join(' ')] : []),
    [path, ...taken].join(' '),
    ...command.options.map(({ flags }) => `${path} ${flags.replace(/<.*>/, '<>')}`),
    ...command.commands.flatMap((below) => linesOf(below, `${path} ${below.name()}`)),
  ];
}

/** Each entry's values and types, and the methods of its classes, as `lockgate/client Name.method`. */
export async function exported() {
  const names = [];

  for (const [entry, { types, default: code }] of Object.entries(PACKAGE.exports)) {
    const lists = declarationsIn(join(projectRoot, types)).matchAll(
      /^export (?:type )?\{(.*?)\}/gms,
    );
    const declared = [...lists].flatMap(([, list]) => list.match(/\w+(?=\s*(,|$))/g));
    const values = Object.entries(await built(code));

    const all = new Set([
      ...declared,
      ...values.flatMap(([name, value]) => [name, ...membersOf(name, value)]),
    ]);
    names.push(...[...all].map((name) => `${join('lockgate', entry)} ${name}`));
  }
  return names;
}

/** A file of declarations, with each `export *` replaced by the file that it names. */
function declarationsIn(file) {
  return readFileSync(file, 'utf8').replace(/^export \* from '(.*)\.[jt]s';/gm, (_, other) =>
    declarationsIn(join(file, '..', `${other}.d.ts`)),
  );
}

function membersOf(name, value) {
  const own = [value, value.prototype ?? {}].flatMap(Object.getOwnPropertyNames);
  const ofEveryFunction = ['constructor', 'length', 'name', 'prototype'];

  return own
    .filter((member) => !ofEveryFunction.includes(member))
    .map((member) => `${name}.${member}`);
}
