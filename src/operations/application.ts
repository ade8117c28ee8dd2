// The interfaces through which commands and operations use what src/wiring builds. They are
// declared here because no folder below the wiring may import it.

import type { Logs } from '../base/log.ts';
import type { ServerOptions } from '../config/config-file.ts';
import type { Config } from '../config/load.ts';
import type { AnonymousStorage } from '../directory/entities/anonymous-storage.ts';
import type { CoreServices, Feature } from '../features/feature.ts';
import type { LoadedProvider } from '../login/load-providers.ts';
import type { Jobs } from '../store/jobs.ts';
import type { Catalogue } from '../store/store.ts';
import type { AutomaticBackups } from './backup/automatic.ts';
import type { RunningServer } from './running-server.ts';

/**
 * The whole product before any store is open: its collections, its features, and the ways to start
 * it.
 */
export interface Application {
  catalogue: Catalogue;
  /** Every feature by its name, whether it is on or off. */
  features: Record<string, Feature>;
  loadConfig(options: ServerOptions): Promise<Config>;
  openCore(config: Config): Promise<Core>;
  /** `onLoadFailure` is called once the server can no longer work without a restart. */
  createServer(
    options: ServerOptions,
    onLoadFailure?: (failure: Error) => void,
  ): Promise<RunningServer>;
}

/** An open store, with every service that needs no network. */
export interface Core extends CoreServices {
  catalogue: Catalogue;
  /** The features that are on, by name. */
  features: ReadonlyMap<string, Feature>;
  providers: ReadonlyMap<string, LoadedProvider>;
  anonymous: AnonymousStorage;
  jobs: Jobs;
  backups: AutomaticBackups;
  logs: Logs;
  /** Returns a core on the same store, in which the operator's commands act in `domain`. */
  inDomain(domain: string): Core;
  close(): Promise<void>;
}
