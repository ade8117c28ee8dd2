// The thread that does the arithmetic.

import { setPriority } from 'node:os';
import { parentPort } from 'node:worker_threads';
import { isProofValid, makeKeyPair, signStatement } from '../../client/privacy/bbs.ts';
import { issueKey, makeAuthority } from '../../client/privacy/keys.ts';

const tasks = { makeAuthority, issueKey, makeKeyPair, signStatement, isProofValid };

export type Tasks = typeof tasks;

const BELOW_NORMAL = 10;

try {
  // On Linux this is the thread's own priority, so on one core requests still come first.
  if (process.platform === 'linux') setPriority(BELOW_NORMAL);
} catch {
  // The process runs lower already.
}

parentPort?.on('message', async ({ task, input }: { task: keyof Tasks; input: never }) => {
  parentPort?.postMessage(await tasks[task](input));
});
