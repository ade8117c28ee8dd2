// The feature `cdl`: policies that depend on relationships, such as "a case's leader may write".

import { OPERATOR } from '../../directory/access/index.ts';
import { noStore } from '../../http/index.ts';
import type { CoreServices, Feature } from '../feature.ts';
import { endAfterUserChange, endWithDeletedUser } from './delegation/endings.ts';
import { delegationsSeenBy } from './delegation/listing.ts';
import { delegationRecords } from './delegation/records.ts';
import { forgetRemoved, namesUser } from './forgetting.ts';
import { cdlAllows, modelFacts } from './lock.ts';
import { modelEntryRecords, modelVersionRecords } from './model/records.ts';
import type { Relationships } from './relationships.ts';

/**
 * Gives each domain a model of sets, relations and access conditions, which admins write in
 * WeKnowIt's Community Design Language (CDL). An admin can delegate a set or a relation to a
 * user. A policy consults the model with the lock `cdlAllows`.
 */
export const cdl: Feature = {
  uses: ['communities'],
  collections: [modelEntryRecords, modelVersionRecords, delegationRecords],
  locks: { cdlAllows },

  extension: {
    facts: { cdlAllows: modelFacts },
    namesUser,
    onRemoval: forgetRemoved,
    onSave: endAfterUserChange,
    cleanUp: endWithDeletedUser,
    personalData: ({ lookups }, caller) => ({
      delegations: delegationsSeenBy(lookups.for(caller.domain), caller),
    }),
  },

  commands: async (tools) => [(await import('./command.ts')).cdlCommand(tools)],

  async operate(core, { script }) {
    const relationships = await relationshipsOf(core);
    return typeof script === 'string'
      ? relationships.run(OPERATOR, script)
      : relationships.export(OPERATOR);
  },

  start: ({ core, cors }) => ({
    async routes(bearer) {
      const { cdlReference, checkRoute, textRoutes } = await import('./routes.ts');
      const relationships = await relationshipsOf(core);

      return {
        tokenless: textRoutes(relationships, [noStore, cors, bearer]),
        api: checkRoute(relationships),
        reference: [cdlReference],
      };
    },
    console: async () => [
      (await import('./console/pages.ts')).relationshipPages(await relationshipsOf(core)),
    ],
  }),
};

/** The lock does without this class, so its large parser is loaded only with the routes or a command. */
async function relationshipsOf({ store, lookups, changes }: CoreServices): Promise<Relationships> {
  const { Relationships } = await import('./relationships.ts');
  return new Relationships(store, lookups, changes);
}
