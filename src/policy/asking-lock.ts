import type { Fact } from './context.ts';
import { answerIn } from './context.ts';
import type { Lock } from './lock.ts';

interface Asking<Args> extends Pick<Lock<Args>, 'wording' | 'needsNoName' | 'args' | 'describe'> {
  /** What the arguments name, if that must exist. A stored policy is tied to it. */
  names?(args: Args): string;
}

/** A lock that a feature decides, with what it has stored. `source` names its FactSource. */
export function askingLock<Args>(
  source: string,
  { wording, needsNoName, args, names, describe }: Asking<Args>,
): Lock<{ fact: Fact; parsed: Args }> {
  return {
    wording,
    needsNoName,
    args(written) {
      const parsed = args(written);
      return { parsed, fact: { kind: 'feature', source, args: written, names: names?.(parsed) } };
    },
    describe: ({ parsed }) => describe(parsed),
    needs: ({ fact }) => [fact],
    compile:
      ({ fact }) =>
      ({ facts }) =>
        answerIn(facts.get(fact))?.holds,
  };
}
