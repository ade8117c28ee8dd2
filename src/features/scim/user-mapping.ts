import type { Json, JsonObject } from '../../json.ts';
import { isObject, own } from '../../json.ts';
import { ADDRESS_NAMES } from '../../policy/names.ts';
import { ENTERPRISE, WHOLE_USER, writableOf } from './schemas.ts';

// Which of a SCIM user's attributes are the directory's own. `roles` is not, so SCIM makes no admin.

type Place = [name: string, member?: string];

const PLACES: Record<string, Place> = {
  name: ['displayName'],
  nickname: ['nickName'],
  given_name: ['name', 'givenName'],
  family_name: ['name', 'familyName'],
  middle_name: ['name', 'middleName'],
  profile: ['profileUrl'],
  locale: ['locale'],
  zoneinfo: ['timezone'],
  email: ['emails', 'value'],
  organization: [ENTERPRISE, 'organization'],
  department: [ENTERPRISE, 'department'],
  ...Object.fromEntries(ADDRESS_NAMES.map((name): [string, Place] => [name, ['addresses', name]])),
};

const LISTS = ['emails', 'addresses'];

/** Of a list, the item that the directory keeps. */
function mainOf(value: Json | undefined): JsonObject | undefined {
  const items = [value].flat().filter(isObject);
  return (
    items.find(({ primary }) => primary) ?? items.find(({ type }) => type === 'work') ?? items[0]
  );
}

export function directoryValuesOf(resource: JsonObject): Map<string, Json | undefined> {
  return new Map(
    Object.entries(PLACES).map(([attribute, [name, member]]) => [
      attribute,
      member ? mainOf(resource[name])?.[member] : resource[name],
    ]),
  );
}

export function alteredBetween(before: JsonObject, after: JsonObject): string[] {
  const old = directoryValuesOf(before);
  return [...directoryValuesOf(after)]
    .filter(([name, value]) => value !== old.get(name))
    .map(([name]) => name);
}

/** What was provisioned, with the directory's values of today in their places. */
export function withDirectoryValues(extra: JsonObject, view: JsonObject): JsonObject {
  const resource = structuredClone(extra);

  for (const [attribute, [name, member]] of Object.entries(PLACES)) {
    const value = textOrNull(view[attribute]);

    if (!member) resource[name] = value;
    else if (value !== null)
      resource[name] ??= LISTS.includes(name) ? [{ type: 'work', primary: true }] : {};

    if (member) Object.assign(mainOf(resource[name]) ?? {}, { [member]: value });
  }

  if (Array.isArray(resource.emails))
    resource.emails = resource.emails.filter((email) => own(email, 'value'));
  return writableOf(WHOLE_USER, resource);
}

function textOrNull(value: Json | undefined): string | null {
  return typeof value === 'string' ? value : null;
}
