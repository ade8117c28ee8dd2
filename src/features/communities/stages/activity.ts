import { auditEntries } from '../../../audit/audit-log.ts';
import type { Work } from '../../../directory/changes.ts';
import type { Lookup } from '../../../directory/lookup.ts';
import type { Collection, Reader } from '../../../store/store.ts';
import { collect } from '../../../store/store.ts';
import { membersOf } from '../finding.ts';
import type { Community, Member } from '../records.ts';
import type { Measures, Verdict } from './classify.ts';
import { classify, LONGEST_WINDOW_DAYS, levelOf, thresholdsWith, VISITOR } from './classify.ts';

// What members have done, by day, and with whom.

export const INTERACTION_KINDS = ['activity', 'contact', 'rejection'] as const;

/** `from` did something: by herself, towards `to`, or against `to`. Both are uids. */
export interface Interaction {
  kind: (typeof INTERACTION_KINDS)[number];
  from: string;
  to?: string;
}

/** The last day for each uid. */
type Contacts = Record<string, number>;

interface Activity {
  domain: string;
  community: string;
  user: string;
  /** Pairs of a day and its count, oldest first. */
  days: [number, number][];
  reached: Contacts;
  soughtBy: Contacts;
  rejectedBy: Contacts;
  expiresAt: number;
}

const DAY_MS = 24 * 3600 * 1000;

/** How far back in her audit entries a sign-in is looked for. */
const ENTRIES_SEARCHED = 10;

export const activityRecords: Collection<Activity> = {
  name: 'communityActivity',
  cached: true,
  key: ({ community, user }) => [community, user],
  expiresAt: ({ expiresAt }) => expiresAt,
};

export async function recordInteractions(
  { tx, parts }: Work,
  { uid: community, domain }: Community,
  interactions: Interaction[],
): Promise<void> {
  const now = parts.store.now();
  const today = Math.floor(now / DAY_MS);
  const changed = new Map<string, Activity>();

  async function recordOf(user: string): Promise<Activity> {
    const blank = {
      domain,
      community,
      user,
      days: [],
      reached: {},
      soughtBy: {},
      rejectedBy: {},
      expiresAt: 0,
    };
    const record =
      changed.get(user) ??
      since(
        (await tx.get(activityRecords, [community, user])) ?? blank,
        today - LONGEST_WINDOW_DAYS,
      );

    changed.set(user, record);
    return record;
  }

  for (const { kind, from, to } of interactions) {
    const actor = await recordOf(from);
    const [day, count = 0] = actor.days.at(-1) ?? [];
    actor.days =
      day === today ? actor.days.with(-1, [today, count + 1]) : [...actor.days, [today, 1]];
    if (to === undefined) continue;

    // Her latest word on someone is the one that counts.
    const other = await recordOf(to);
    delete other[kind === 'rejection' ? 'soughtBy' : 'rejectedBy'][from];
    other[kind === 'rejection' ? 'rejectedBy' : 'soughtBy'][from] = today;
    if (kind !== 'rejection') actor.reached[to] = today;
  }

  for (const record of changed.values())
    await tx.put(activityRecords, { ...record, expiresAt: now + LONGEST_WINDOW_DAYS * DAY_MS });
}

/** A copy with only what came after `day`. */
function since(record: Activity, day: number): Activity {
  const recent = (contacts: Contacts): Contacts =>
    Object.fromEntries(Object.entries(contacts).filter(([, last]) => last > day));

  return {
    ...record,
    days: record.days.filter(([counted]) => counted > day),
    reached: recent(record.reached),
    soughtBy: recent(record.soughtBy),
    rejectedBy: recent(record.rejectedBy),
  };
}

function countsOf(
  record: Activity | undefined,
  firstDay: number,
): Omit<Measures, 'daysAsMember' | 'daysAway'> {
  const {
    days = [],
    reached = {},
    soughtBy = {},
    rejectedBy = {},
  } = record ? since(record, firstDay) : {};
  const counts = days.map(([, count]) => count).sort((a, b) => b - a);
  const sum = (some: number[]): number => some.reduce((total, count) => total + count, 0);

  return {
    activity: sum(counts),
    burst: sum(counts.slice(0, 2)),
    unanswered: Object.keys(reached).filter((uid) => !(uid in soughtBy)).length,
    soughtBy: Object.keys(soughtBy).length,
    rejectedBy: Object.keys(rejectedBy).length,
  };
}

export async function stageOf(
  lookup: Lookup,
  community: Community,
  member: Member | undefined,
): Promise<Verdict> {
  if (!member) return VISITOR;

  const { reader, now } = lookup;
  const thresholds = thresholdsWith(community.thresholds);
  const today = Math.floor(now / DAY_MS);
  const firstDay = today - thresholds.windowDays;

  const level = await lookup.once(`level ${community.uid}`, async () => {
    const records = await collect(reader.scan(activityRecords, { prefix: [community.uid] }));
    const members = new Set((await membersOf(lookup, community)).map(({ user }) => user.uid));

    return levelOf(
      records.filter(({ user }) => members.has(user)).map((record) => countsOf(record, firstDay)),
    );
  });

  const record = await reader.get(activityRecords, [community.uid, member.user.uid]);
  const daysAway = Math.min(
    today - (record?.days.at(-1)?.[0] ?? 0),
    await daysSinceSignIn(reader, member),
  );

  return classify(
    { ...countsOf(record, firstDay), daysAsMember: (now - member.joinedAt) / DAY_MS, daysAway },
    level,
    thresholds,
  );
}

// Whatever she was allowed to do, she had signed in for.
async function daysSinceSignIn(reader: Reader, { user }: Member): Promise<number> {
  const latest = await collect(
    reader.scan(auditEntries, { index: 'actor', prefix: [user.uid], reverse: true }),
    ENTRIES_SEARCHED,
  );
  const { time = 0 } = latest.find(({ outcome }) => outcome === 'allowed') ?? {};

  return (Date.now() - time) / DAY_MS;
}
