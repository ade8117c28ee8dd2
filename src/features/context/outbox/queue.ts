import type { Work } from '../../../directory/changes.ts';
import type { Collection, Key, Reader, Transaction } from '../../../store/store.ts';
import type { Attribute } from '../records.ts';
import { contextLimits } from '../records.ts';

// Each subscription and each webhook is a feed, with a queue of its own in the store.

/** What was readable when it changed. It is filtered again when it is sent. */
export interface Snapshot {
  uid: string;
  attributes: Attribute[];
}

export interface Letter {
  feed: string;
  number: number;
  snapshots: Snapshot[];
  expiresAt: number;
}

export interface Queue {
  feed: string;
  /** The number of the oldest letter, and the size of each from there on. */
  first: number;
  sizes: number[];
  /** When the oldest may be tried. An instance that is sending it has moved this ahead. */
  dueAt: number;
  failures: number;
  lastQueuedAt: number;
  sent: number;
  dropped: number;
  lastFault?: string;
  expiresAt: number;
}

const KEPT_MS = 24 * 3600 * 1000;

/** Longer than any throttling or subscription. */
const QUEUE_KEPT_MS = 366 * KEPT_MS;

export const letterRecords: Collection<Letter> = {
  name: 'outboxLetters',
  key: ({ feed, number }) => letterKey(feed, number),
  expiresAt: ({ expiresAt }) => expiresAt,
};

export const queueRecords: Collection<Queue> = {
  name: 'outboxQueues',
  key: ({ feed }) => [feed],
  indexes: {
    due: {
      keys: ({ sizes, dueAt }) => (sizes.length > 0 ? [[String(dueAt).padStart(16, '0')]] : []),
    },
  },
  expiresAt: ({ expiresAt }) => expiresAt,
};

export function letterKey(feed: string, number: number): Key {
  return [feed, String(number)];
}

/** A full queue drops its oldest letter, since the newest values matter most. */
export async function enqueue(
  { tx, lookup: { now } }: Work,
  feed: string,
  snapshots: Snapshot[],
  throttlingMs = 0,
): Promise<void> {
  const known = await tx.get(queueRecords, [feed]);
  if (known && now < known.lastQueuedAt + throttlingMs) return;

  const {
    first = 0,
    sizes = [],
    dueAt = now,
    failures = 0,
    sent = 0,
    dropped = 0,
    lastFault,
  } = known ?? {};
  let queue: Queue = {
    ...{ feed, first, dueAt, failures, sent, dropped, lastFault },
    sizes: [...sizes, JSON.stringify(snapshots).length],
    lastQueuedAt: now,
    expiresAt: now + QUEUE_KEPT_MS,
  };

  await tx.put(letterRecords, {
    feed,
    number: first + sizes.length,
    snapshots,
    expiresAt: now + KEPT_MS,
  });
  while (isOverfull(queue))
    queue = { ...(await withoutOldest(tx, queue)), dropped: queue.dropped + 1 };

  await tx.put(queueRecords, queue);
}

function isOverfull({ sizes }: Queue): boolean {
  const bytes = sizes.reduce((sum, size) => sum + size, 0);
  return (
    sizes.length > contextLimits.backlog || (sizes.length > 1 && bytes > contextLimits.backlogBytes)
  );
}

export async function withoutOldest(tx: Transaction, queue: Queue): Promise<Queue> {
  await tx.delete(letterRecords, letterKey(queue.feed, queue.first));
  return { ...queue, first: queue.first + 1, sizes: queue.sizes.slice(1) };
}

export async function dropQueue(tx: Transaction, feed: string): Promise<void> {
  const queue = await tx.get(queueRecords, [feed]);
  if (!queue) return;

  for (const at of queue.sizes.keys())
    await tx.delete(letterRecords, letterKey(feed, queue.first + at));
  await tx.delete(queueRecords, [feed]);
}

/** Deletes a subscription or a connection, and what waits to be sent for it. */
export async function endFeed<T>(
  tx: Transaction,
  records: Collection<T>,
  feed: string,
): Promise<void> {
  await tx.delete(records, [feed]);
  await dropQueue(tx, feed);
}

export interface Delivery {
  sent: number;
  waiting: number;
  dropped: number;
  lastFault?: string;
}

export async function deliveryOf(reader: Reader, feed: string): Promise<Delivery> {
  const {
    sent = 0,
    sizes = [],
    dropped = 0,
    lastFault,
  } = (await reader.get(queueRecords, [feed])) ?? {};
  return { sent, waiting: sizes.length, dropped, lastFault };
}
