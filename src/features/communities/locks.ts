import { Invalid } from '../../errors.ts';
import { quote } from '../../json.ts';
import { askingLock } from '../../policy/asking-lock.ts';
import { textArguments } from '../../policy/lock.ts';
import { STAGES } from './stages/classify.ts';

// Each lock asks the directory one question, which facts.ts answers.

export const hasCommunityRole = askingLock('hasCommunityRole', {
  wording: {
    is: 'has, in a community, the role',
    isNot: 'lacks, in a community, the role',
    inputs: ['Community', 'Role'],
  },
  args: (written) => textArguments(written, 'community', 'role'),
  names: ({ community }) => `the community ${quote(community)}`,
  describe: ({ community, role }) => `has the role ${role} in the community "${community}"`,
});

export const hasStage = askingLock('hasStage', {
  wording: {
    is: 'is, in a community, at the stage',
    isNot: 'is not, in a community, at the stage',
    inputs: ['Community', 'Stage'],
  },
  args(written) {
    const args = textArguments(written, 'community', 'stage');
    if (!STAGES.some((stage) => stage === args.stage))
      throw new Invalid(`a stage is one of ${STAGES.join(', ')}`);
    return args;
  },
  names: ({ community }) => `the community ${quote(community)}`,
  describe: ({ community, stage }) => `is at the stage ${stage} in the community "${community}"`,
});

export const inBubble = askingLock('inBubble', {
  needsNoName: true,
  wording: { is: 'is in the bubble', isNot: 'is not in the bubble', inputs: ['Bubble'] },
  args: (written) => textArguments(written, 'bubble'),
  names: ({ bubble }) => `the bubble ${quote(bubble)}`,
  describe: ({ bubble }) => `is in the bubble "${bubble}"`,
});
