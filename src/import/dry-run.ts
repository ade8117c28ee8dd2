import type { Work } from '../directory/changes.ts';

class Undone<R> extends Error {
  constructor(readonly result: R) {
    super('this was a trial');
  }
}

/** Runs all of `change` in the transaction that `transact` starts, and then undoes it. */
export async function onTrial<R>(
  transact: (change: (work: Work) => Promise<R>) => Promise<R>,
  change: (work: Work) => Promise<R>,
): Promise<R> {
  try {
    return await transact(async (work) => Promise.reject(new Undone(await change(work))));
  } catch (error) {
    if (error instanceof Undone) return error.result;
    throw error;
  }
}
