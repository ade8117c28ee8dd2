import type { ServerOptions } from './config/config-file.ts';
import type { Config } from './config/load.ts';
import { loadConfig, ownConfigOf } from './config/load.ts';
import { loadLocks } from './config/load-locks.ts';
import { enabledFeatures } from './features/index.ts';
import { stockLocks } from './policy/locks/index.ts';

/** The features' locks and the operator's come first, since policies are checked against them. */
export async function loadConfigAndLocks(options: ServerOptions): Promise<Config> {
  const read = ownConfigOf(options);
  const added = [...enabledFeatures(read.own.get('features')).values()].flatMap(({ locks = {} }) =>
    Object.entries(locks),
  );
  const locks = await loadLocks(
    new Map([...stockLocks, ...added]),
    read.own.get('lockDirs').items(),
  );

  return loadConfig(options, locks, read);
}
