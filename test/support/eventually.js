import { setTimeout as sleep } from 'node:timers/promises';

/** Tries `check` until it stops throwing, for what happens in the background. */
export async function eventually(check, patience = 20_000) {
  const deadline = performance.now() + patience;

  for (;;) {
    try {
      return await check();
    } catch (error) {
      if (performance.now() > deadline) throw error;
      await sleep(25);
    }
  }
}
