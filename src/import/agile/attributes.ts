import { GRANTS } from '../../directory/client-settings.ts';
import { RESERVED } from '../../directory/draft.ts';
import { MARKER } from '../../directory/secret-attributes.ts';
import { isBcrypt } from '../../directory/secrets/hasher.ts';
import { LOCAL_AUTH, newUserRef } from '../../directory/user-rules.ts';
import { Invalid } from '../../errors.ts';
import type { JsonObject } from '../../json.ts';
import { quote } from '../../json.ts';
import { CLIENT, splitUserId, USER } from '../../policy/names.ts';
import type { AgileEntity } from './read-installation.ts';

// An AGILE entity's attributes, as they can be stored here.

/** All that AGILE lets any client use. */
const AGILE_GRANTS = GRANTS.filter((grant) => grant !== 'device_code');

export function attributesOf({ type, id, attributes: given, policies }: AgileEntity): {
  attributes: JsonObject;
  changes: string[];
} {
  const changes: string[] = [];
  const kept = Object.entries(given).filter(([name]) => {
    const isUsable = !RESERVED.includes(name) && /^[^.[\]]+$/.test(name);
    if (!isUsable)
      changes.push(
        `the attribute ${quote(name)} is left out, since its name is reserved or has a dot`,
      );
    return isUsable;
  });
  const attributes = Object.fromEntries(kept);

  if (JSON.stringify(policies).includes('actionExecLessThan'))
    changes.push('its counted actions start again from none');

  // With no secret, anyone could use the password grant in its name.
  if (type === CLIENT && attributes.clientSecret) attributes.grants = AGILE_GRANTS;
  else if (type === CLIENT) {
    delete attributes.grants;
    changes.push('it has no secret, so it is a public client, with no password grant');
  }
  if (type === USER) changes.push(...mendUser(id, attributes));

  return { attributes, changes };
}

function mendUser(id: string, attributes: JsonObject): string[] {
  const { userName = '', authType = '' } = splitUserId(id) ?? {};
  const changes: string[] = [];

  // The id is what she signs in with, whatever the attributes have been changed to.
  if (attributes.user_name !== userName || attributes.auth_type !== authType)
    changes.push('its user_name and auth_type are set from its id');
  Object.assign(attributes, { user_name: userName, auth_type: authType });
  if (newUserRef(attributes).id !== id)
    throw new Invalid('its id is not of the form name!@!provider');

  const { password } = attributes;
  if (
    typeof password !== 'string' ||
    password === '' ||
    password === MARKER ||
    (/^\$2\w?\$/.test(password) && !isBcrypt(password))
  ) {
    delete attributes.password;
    if (authType === LOCAL_AUTH)
      changes.push('it has no usable password; give it one with "lockgate user reset-link"');
  } else if (!isBcrypt(password))
    changes.push('its password was stored in the clear, and is now hashed');

  // In AGILE a user writes these herself, and here other systems trust them.
  for (const name of ['organization', 'department'].filter((trusted) => trusted in attributes)) {
    changes.push(
      `its ${name} was its own to write in AGILE, and now counts as an admin's word; check it`,
    );
  }
  return changes;
}
