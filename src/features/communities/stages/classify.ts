// WeKnowIt's membership life cycle. Amounts count only against the community's own level.

export const STAGES = ['visitor', 'novice', 'active', 'leader', 'passive', 'troll'] as const;
export type Stage = (typeof STAGES)[number];

export const LONGEST_WINDOW_DAYS = 90;

/** Each with its default, its range and what it means. */
export const THRESHOLDS = {
  windowDays: {
    stock: 30,
    least: 1,
    most: LONGEST_WINDOW_DAYS,
    label: 'Days of activity that count',
  },
  noviceDays: { stock: 14, least: 0, most: 365, label: 'Days for which a member is new' },
  absentDays: { stock: 14, least: 1, most: 365, label: 'Days away that make a member passive' },
  activeFactor: {
    stock: 0.5,
    least: 0,
    most: 100,
    label: 'An active member’s activity, as a multiple of the usual',
  },
  leaderFactor: {
    stock: 2,
    least: 1,
    most: 100,
    label: 'A leader’s activity and contacts, as a multiple of the usual',
  },
  trollContacts: {
    stock: 3,
    least: 1,
    most: 1000,
    label: 'Members who must reject or ignore a troll',
  },
} as const;

export type Thresholds = Record<keyof typeof THRESHOLDS, number>;

/** What is known of one member within the window. */
export interface Measures {
  daysAsMember: number;
  /** Since her last sign-in or activity. */
  daysAway: number;
  activity: number;
  /** Her activity on her two busiest days. */
  burst: number;
  /** How many members she has turned to who have not turned to her. */
  unanswered: number;
  /** How many members have turned to her, and how many have rejected her. */
  soughtBy: number;
  rejectedBy: number;
}

/** The medians among members who have any. */
export type Level = Pick<Measures, 'activity' | 'soughtBy'>;

export interface Verdict {
  stage: Stage;
  reason: string;
}

export const VISITOR: Verdict = { stage: 'visitor', reason: 'Not a member.' };

const BURST_SHARE = 0.8;

export function thresholdsWith(own: Partial<Thresholds>): Thresholds {
  const { windowDays, noviceDays, absentDays, activeFactor, leaderFactor, trollContacts } =
    THRESHOLDS;

  return {
    windowDays: windowDays.stock,
    noviceDays: noviceDays.stock,
    absentDays: absentDays.stock,
    activeFactor: activeFactor.stock,
    leaderFactor: leaderFactor.stock,
    trollContacts: trollContacts.stock,
    ...own,
  };
}

export function levelOf(all: Level[]): Level {
  function median(values: number[]): number {
    const sorted = values.filter((value) => value > 0).sort((a, b) => a - b);
    return sorted[Math.floor((sorted.length - 1) / 2)] ?? 0;
  }

  return {
    activity: median(all.map(({ activity }) => activity)),
    soughtBy: median(all.map(({ soughtBy }) => soughtBy)),
  };
}

export function classify(measures: Measures, level: Level, thresholds: Thresholds): Verdict {
  const { daysAsMember, daysAway, activity, burst, unanswered, soughtBy, rejectedBy } = measures;
  const { windowDays, noviceDays, absentDays, activeFactor, leaderFactor, trollContacts } =
    thresholds;

  const amount = `Activity of ${activity} in ${windowDays} days, where ${level.activity} is usual`;
  const isVeryBusy = activity > 0 && activity >= leaderFactor * level.activity;

  if (rejectedBy >= trollContacts && rejectedBy > soughtBy) {
    return {
      stage: 'troll',
      reason: `Rejected by ${rejectedBy} members, and sought by ${soughtBy}.`,
    };
  }
  if (
    isVeryBusy &&
    burst >= BURST_SHARE * activity &&
    unanswered >= trollContacts &&
    soughtBy === 0
  ) {
    return {
      stage: 'troll',
      reason: `${amount}, in one burst at ${unanswered} members, of whom none answered.`,
    };
  }

  if (daysAsMember < noviceDays)
    return { stage: 'novice', reason: `A member for fewer than ${noviceDays} days.` };
  if (daysAway > absentDays)
    return { stage: 'passive', reason: `No sign-in or activity for over ${absentDays} days.` };

  // Only others can make her sought, so nobody becomes a leader by her own reports.
  if (isVeryBusy && soughtBy >= Math.max(2, leaderFactor * level.soughtBy)) {
    return {
      stage: 'leader',
      reason: `${amount}, and sought by ${soughtBy} members, where ${level.soughtBy} is usual.`,
    };
  }

  const isActive = activity > 0 && activity >= activeFactor * level.activity;
  return { stage: isActive ? 'active' : 'passive', reason: `${amount}.` };
}
