import { Invalid } from '../../errors.ts';
import { isScalar, own } from '../../json.ts';
import { isHiddenFromLocks } from '../context.ts';
import { defineLock } from '../lock.ts';

export const attrEq = defineLock({
  needsNoName: true,
  wording: { is: 'has', isNot: 'does not have', inputs: ['Attribute', 'Value'] },
  args([attribute, value, ...rest]) {
    if (!attribute || typeof attribute !== 'string' || !isScalar(value) || rest.length > 0) {
      throw new Invalid('takes [attribute, value], where the value is not a list or an object');
    }
    return { attribute, value };
  },

  describe: ({ attribute, value }) => `has ${attribute} ${JSON.stringify(value)}`,

  restsOn: ({ attribute }) => [{ of: 'caller', attribute }],

  // Compared as text, since AGILE's policies count on 3 equalling "3".
  compile({ attribute, value }) {
    const expected = String(value);

    return ({ caller }) => {
      if (isHiddenFromLocks(caller, attribute)) return undefined;

      const actual = own(caller.attributes, attribute);
      return actual === expected || (isScalar(actual) && String(actual) === expected);
    };
  },
});
