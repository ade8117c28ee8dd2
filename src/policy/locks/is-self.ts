import { defineLock, textArguments } from '../lock.ts';

/** A device has an owner, so `isOwner` cannot let it at its own attributes. */
export const isSelf = defineLock({
  wording: { is: 'is the entity itself', isNot: 'is not the entity itself' },
  args: (written) => textArguments(written),
  describe: () => 'is the entity',
  compile:
    () =>
    ({ caller, entity }) =>
      caller.uid === entity.uid,
});
