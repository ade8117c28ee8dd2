import { existsSync } from 'node:fs';
import { mkdir } from 'node:fs/promises';
import { join } from 'node:path';
import type { Logger } from 'pino';
import { errorMessage, SetupError } from '../errors.ts';
import { LevelStore } from './level/level-store.ts';
import type { Store } from './store.ts';

/** A data directory, and the PostgreSQL database that stands in for its store, if one does. */
export interface Place {
  data: string;
  storeUrl?: string;
}

export async function openStore({ data, storeUrl }: Place, log: Logger): Promise<Store> {
  if (storeUrl) {
    const { PostgresStore } = await import('./postgres/postgres-store.ts');
    return PostgresStore.open(storeUrl, log);
  }

  const location = join(data, 'store');
  await mkdir(location, { recursive: true, mode: 0o700 }).catch((error: unknown) => {
    throw new SetupError(`cannot use ${data} as the data directory: ${errorMessage(error)}`);
  });
  return LevelStore.open(location, log);
}

export async function hasStore({ data, storeUrl }: Place): Promise<boolean> {
  if (!storeUrl) return existsSync(join(data, 'store'));

  const { PostgresStore } = await import('./postgres/postgres-store.ts');
  return PostgresStore.exists(storeUrl);
}

/** A URL may hold a password, so this is how messages name a place. */
export function nameOfPlace({ data, storeUrl }: Place): string {
  if (!storeUrl) return data;

  const [, address] = /^[^/]*\/\/(?:[^?#]*@)?([^?#]*)/.exec(storeUrl) ?? [];
  return `postgres://${address}`;
}
