import { errorMessage } from './errors.ts';

/**
 * A part of the program could not be loaded, for example because the process had no file
 * descriptor left. Node remembers a failed `import()`, so only a restart mends this.
 */
export class LoadFailure extends Error {
  constructor(cause: unknown) {
    super(
      `a part of the program could not be loaded, so the server must be restarted: ${errorMessage(cause)}`,
      { cause },
    );
  }
}

/**
 * Turns a failure to load code that requests need into a `LoadFailure`.
 *
 * @example
 * const { parse } = await mustLoad(import('./parser.ts'));
 */
export function mustLoad<T>(loading: Promise<T>): Promise<T> {
  return loading.catch((error: unknown) => {
    throw error instanceof LoadFailure ? error : new LoadFailure(error);
  });
}
