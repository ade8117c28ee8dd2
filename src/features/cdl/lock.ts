import type { FactSource } from '../../directory/extensions.ts';
import type { Lookup } from '../../directory/lookup.ts';
import type { Json } from '../../json.ts';
import { asText, quote } from '../../json.ts';
import { askingLock } from '../../policy/asking-lock.ts';
import { textArguments } from '../../policy/lock.ts';
import { grantingCondition } from './model/decide.ts';
import { Models } from './model/models.ts';
import { World } from './model/world.ts';

export const cdlAllows = askingLock('cdlAllows', {
  wording: {
    is: 'is allowed by the relationships',
    isNot: 'is not allowed by the relationships',
    inputs: ["The caller's set", "The entity's set", "The operation's set"],
  },
  args: (written) => textArguments(written, 'caller', 'entity', 'operation'),
  names: ({ caller, entity, operation }) =>
    `one of the sets ${[caller, entity, operation].map(quote).join(', ')}`,
  describe: ({ caller, entity, operation }) =>
    `is allowed by the relationships, as [${caller}], [${entity}] and [${operation}]`,
});

async function worldWith(lookup: Lookup, sets: readonly Json[]): Promise<World | undefined> {
  const { parts } = lookup;
  const world = await lookup.once('cdl', () => parts.shared.get(Models, parts).worldFor(lookup));
  const areSets =
    sets.every((set) => world.typeOf(asText(set)) === 'set') && new Set(sets).size === sets.length;

  return areSets ? new World(world.model, lookup) : undefined;
}

export const modelFacts: FactSource = {
  // Only admins name sets, so the name is all that a policy needs to be tied to.
  find: async (lookup, sets) => ((await worldWith(lookup, sets)) ? 'sets' : undefined),

  async answer({ lookup, caller, entity }, sets, { op }) {
    const world = await worldWith(lookup, sets);
    if (!world) return null;

    // Any user can make a device of any free id, so an id says nothing of one.
    if (caller.kind !== 'user') return { holds: undefined };

    const elements = [caller.id, entity.id, op];
    const allocation = new Map(sets.map((set, at) => [asText(set), elements[at] ?? '']));

    return { holds: await world.settled(() => grantingCondition(world, allocation) !== undefined) };
  },
};
