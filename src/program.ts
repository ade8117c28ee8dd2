// The `lockgate` command: the command line, joined to what the wiring builds.

import { createLogs } from './base/log.ts';
import { runCommand } from './cli/program.ts';
import type { Application } from './operations/application.ts';
import { startServer } from './server.ts';
import { catalogue } from './wiring/catalogue.ts';
import { loadConfigAndLocks } from './wiring/configure.ts';
import { openCore } from './wiring/core.ts';
import { features } from './wiring/features.ts';

const application: Application = {
  catalogue,
  features,
  loadConfig: loadConfigAndLocks,
  // A command's standard output holds its result, which a program may read, so logs stay out of it.
  openCore: (config) => openCore(config, undefined, createLogs(config.env, 'stderr')),
  createServer: startServer,
};

export function run(args: string[]): Promise<void> {
  return runCommand(application, args);
}
