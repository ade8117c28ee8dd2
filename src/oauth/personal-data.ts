// A user's profile, entities, groups, ways in and activity, as one JSON document.

import type { Requester } from '../directory/requester.ts';
import { requireScope } from '../directory/scopes.ts';
import { jsonArray } from '../http/streaming.ts';
import type { OAuthServices } from './services.ts';

export async function* personalData(
  { directory, consents, signIns }: OAuthServices,
  caller: Requester,
): AsyncIterable<string> {
  requireScope(caller, 'manage');
  requireScope(caller, 'entities:read');

  const { reader, groups, apiKeys, auditViews } = directory;
  const sections = {
    entities: reader.search(caller, [{ path: ['owner'], value: caller.id }]),
    groups: groups.ownedBy(caller),
    linkedAccounts: await directory.identities.ownLinks(caller),
    apps: await consents.list(caller),
    signIns: await signIns.list(caller),
    apiKeys: await apiKeys.list(caller),
    activity: auditViews.ownActivity(caller),
  };

  yield `{"user":${JSON.stringify(await reader.readSelf(caller))}`;
  for (const [name, items] of Object.entries(sections)) {
    yield `,\n"${name}":`;
    yield* jsonArray(items);
  }
  yield '}\n';
}
