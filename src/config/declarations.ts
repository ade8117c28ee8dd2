import type { Declaration } from '../directory/bootstrap.ts';
import { newSecretIn } from '../directory/secret-attributes.ts';
import { fullUserId, LOCAL_AUTH, newUserRef } from '../directory/user-rules.ts';
import { SetupError } from '../errors.ts';
import type { Locks } from '../policy/lock.ts';
import { CLIENT, typeName, USER } from '../policy/names.ts';
import { parseFieldPolicies } from '../policy/parse.ts';
import { isLoopback } from './network.ts';
import type { Setting } from './setting.ts';

/** Anyone can read these in AGILE's documentation and stock configuration. */
export const PUBLISHED_SECRETS = ['secret', 'Ultrasecretstuff', 'Ultrascretstuff'];

/** Users come first, since the others may name them as owners. */
export function parseDeclarations(
  setting: Setting,
  locks: Locks,
  moreKeys: string[] = [],
): Declaration[] {
  setting.withKeys(['users', 'clients', 'entities', ...moreKeys]);
  const each = (key: string): Setting[] => setting.get(key).items();

  const declarations = [
    ...each('users').map((item) => declare(item, USER, locks)),
    ...each('clients').map((item) => declare(item, CLIENT, locks)),
    ...each('entities').map((item) => declare(item, typeName(item.get('type').text()), locks)),
  ];
  return declarations.toSorted((a, b) => Number(b.type === USER) - Number(a.type === USER));
}

export function refusePublishedSecrets({
  declarations,
  host,
}: {
  declarations: Declaration[];
  host: string;
}): void {
  const exposed = declarations.find(({ type, attributes }) =>
    PUBLISHED_SECRETS.includes(newSecretIn(type, attributes) ?? ''),
  );
  if (!exposed || isLoopback(host)) return;

  throw new SetupError(
    `${exposed.source}: holds one of AGILE's published demo secrets; change it, or listen on loopback only`,
  );
}

function declare(item: Setting, type: string, locks: Locks): Declaration {
  const { policies, ...given } = item.object();
  const attributes = type === USER ? { auth_type: LOCAL_AUTH, ...given } : given;
  const owner = item.get('owner');

  return {
    source: item.source,
    type,
    id: type === USER ? item.parse(() => newUserRef(attributes).id) : item.get('id').text(),
    attributes,
    owner: owner.isSet ? fullUserId(owner.text()) : undefined,
    policies:
      policies === undefined
        ? undefined
        : item.get('policies').parse((value) => parseFieldPolicies(value, locks)),
  };
}
