import { defineLock, textArguments } from '../lock.ts';

export const closed = defineLock({
  wording: { is: 'passes a lock that never opens', isNot: 'fails a lock that never opens' },
  args: (written) => textArguments(written),
  describe: () => 'passes a lock that never opens',
  compile: () => () => false,
});
