import { destination, type Logger, pino } from 'pino';

export interface Logs {
  web: Logger;
  core: Logger;
  storage: Logger;
}

/** Warnings and errors only, unless a part's DEBUG_IDM_* variable is 1. */
export function createLogs(env: NodeJS.ProcessEnv): Logs {
  // A log on a full disk must not end the process, nor fill the memory instead.
  const output = destination({ sync: true, maxLength: 1024 * 1024 }).on('error', () => {});
  const root = pino({ base: null }, output);
  const part = (name: keyof Logs): Logger => {
    const debugging = env[`DEBUG_IDM_${name.toUpperCase()}`] === '1';
    return root.child({ part: name }, { level: debugging ? 'debug' : 'warn' });
  };

  return { web: part('web'), core: part('core'), storage: part('storage') };
}
