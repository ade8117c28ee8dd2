import { activePrincipal } from '../../../directory/accounts.ts';
import { entityRecords } from '../../../directory/records.ts';
import type { Requester } from '../../../directory/requester.ts';
import { requesterFor } from '../../../directory/requester.ts';
import type { Json } from '../../../json.ts';
import type { AppTie } from '../../../oauth/app-tie.ts';
import { isTieBroken } from '../../../oauth/app-tie.ts';
import type { Collection, Reader } from '../../../store/store.ts';
import type { Comparison } from '../comparison.ts';
import type { Bound } from '../trust/records.ts';

/** One end of a connection: an attribute of a context entity. */
export interface ContextChannel {
  entity: Bound;
  attribute: string;
}

/** With no `value`, it writes the value that set it off. */
export type Action = (ContextChannel & { value?: Json }) | { webhook: string };

export interface Connection {
  id: string;
  domain: string;
  namespace: string;
  name: string;
  author: string;
  /** The app that she made it through. */
  app?: AppTie;
  trigger: ContextChannel & Comparison;
  action: Action;
  /** `time` is on the system clock. */
  lastRun?: { time: number; fault?: string };
}

export const connectionRecords: Collection<Connection> = {
  name: 'connections',
  key: ({ id }) => [id],
  indexes: {
    source: { keys: ({ trigger }) => [[trigger.entity.uid]] },
    party: {
      keys: ({ author, trigger, action }) =>
        [
          ...new Set([
            author,
            trigger.entity.uid,
            ...('entity' in action ? [action.entity.uid] : []),
          ]),
        ].map((uid) => [uid]),
    },
  },
};

/** With the rights that she has now. Undefined while she is disabled, and once the app has lost them. */
export async function authorOf(
  reader: Reader,
  { author, app, namespace }: Connection,
): Promise<Requester | undefined> {
  if (await isTieBroken(reader, author, app)) return undefined;

  const user = await activePrincipal(reader, await reader.get(entityRecords, [author]));
  return (
    user &&
    requesterFor(user, {
      client: app?.id,
      scopes: ['entities:read', 'entities:write'],
      namespace: namespace || undefined,
      signIns: [],
    })
  );
}
