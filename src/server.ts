// Starts a server: opens the store, listens, mounts the routes and creates what the configuration declares.

import type { EventEmitter } from 'node:events';
import express from 'express';
import type { ServerOptions } from './config/config-file.ts';
import { refusePublishedSecrets } from './config/declarations.ts';
import { issuerOf } from './config/load.ts';
import { REMOVAL_JOB } from './directory/access/work.ts';
import { bootstrap } from './directory/bootstrap.ts';
import { LOAD_FAILED } from './http/errors.ts';
import { listen } from './http/listener.ts';
import { Site } from './http/site.ts';
import { BYTES_CHECKED_AT_START } from './operations/backup/open-checked.ts';
import { openControlSocket } from './operations/control/socket.ts';
import type { RunningServer } from './operations/running-server.ts';
import { saveIssuer } from './store/format.ts';
import { loadConfigAndLocks } from './wiring/configure.ts';
import { openCore } from './wiring/core.ts';
import { mountRoutes } from './wiring/routes.ts';

/**
 * Starts a server, and resolves once it answers. Several servers can run in one process.
 *
 * @example
 * const server = await createServer({ port: 0, data: './state' });
 * console.log(server.issuer, server.admin?.password);
 * await server.close();
 */
export function createServer(options: ServerOptions = {}): Promise<RunningServer> {
  return startServer(options);
}

/** Like `createServer`. `onLoadFailure` is called once the server can no longer work without a restart. */
export async function startServer(
  options: ServerOptions,
  onLoadFailure: (failure: Error) => void = () => {},
): Promise<RunningServer> {
  const config = await loadConfigAndLocks(options);
  refusePublishedSecrets(config);
  // A faulty certificate stops the start before the store is opened.
  config.readTls?.();
  const core = await openCore(config, BYTES_CHECKED_AT_START);
  const { jobs, store, logs } = core;

  const closers = [core.close];
  let closing: Promise<void> | undefined;
  const close = (): Promise<void> => {
    closing ??= closeInReverse(closers);
    return closing;
  };

  try {
    const app = express();
    const events: EventEmitter = app;
    events.once(LOAD_FAILED, onLoadFailure);

    const listener = await listen(
      app,
      config.host,
      config.port,
      config.readTls && { read: config.readTls, log: logs.web },
    );
    // What the routes have started is closed once the last request has been answered.
    const routeClosers: Closer[] = [];
    closers.push(() => closeInReverse(routeClosers), listener.drain);

    const site = new Site(issuerOf(config, listener.port));
    const mounted = await mountRoutes(app, config, core, site, (closer) =>
      routeClosers.push(closer),
    );
    if (!config.storeUrl) closers.push(await openControlSocket(config.data, core, site.issuer));

    // A declared user cannot be made again while a crash has left that user's deletion half done.
    await jobs.finish(REMOVAL_JOB, []);

    // This comes last, so that nothing can fail between making the admin's password and showing it.
    const { admin, warnings } = await store.exclusively('bootstrap', () =>
      bootstrap(core, config.declarations, config.env.LOCKGATE_ADMIN_PASSWORD || undefined),
    );
    for (const warning of [...config.warnings, ...warnings]) logs.core.warn(warning);

    core.background.run('making the signing keys', core.keys.ready());
    jobs.start();
    core.outboxSender.start();
    core.backups.start();
    core.background.run('noting the issuer', saveIssuer(store, site.issuer));
    listener.serve();
    return {
      issuer: site.issuer,
      port: listener.port,
      mqtt: mounted.mqtt,
      admin,
      reloadCertificate() {
        listener.reloadCertificate();
        mounted.reloadCertificate();
      },
      close,
    };
  } catch (error) {
    await close();
    throw error;
  }
}

type Closer = () => Promise<void>;

/** Runs every closer, even if one before it fails. */
function closeInReverse(closers: Closer[]): Promise<void> {
  return closers.reduceRight((done, closer) => done.finally(closer), Promise.resolve());
}
