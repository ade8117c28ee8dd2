// An entity's attributes as rows, each with who may read and write it.

import { hashedAttribute } from '../../directory/secret-attributes.ts';
import type { Json } from '../../json.ts';
import { isObject, own } from '../../json.ts';
import { isFixed, NAMING, SECRET_NAMES } from '../../policy/names.ts';
import type { Field } from '../../policy/tree.ts';
import { entityRoute, policyRoute } from '../names.ts';
import type { Block, Content } from '../page.ts';
import { table } from '../page.ts';
import { sliceOfList } from '../paging.ts';
import { audienceOf, NOBODY } from '../policies/audience.ts';
import type { Visit } from '../visit.ts';
import type { Opened } from './opened.ts';
import { propertiesOf, schemaOf } from './schemas.ts';

interface Row {
  field: Field;
  value: Json | undefined;
}

/** These have panels of their own, or name the entity. */
const NO_ATTRIBUTES = [...NAMING, 'groups', 'actions', 'policies'];
const DEEPEST = 4;
const LONGEST_SHOWN = 2000;

/** What she sees, and what a schema or a policy tells her might be there. */
export function attributeRows(
  visit: Visit,
  { entity, rights }: Opened,
  showsSecrets = false,
): Row[] {
  const rows = Object.entries(entity).flatMap(([name, value]) =>
    isSecret([name]) && !showsSecrets ? { field: [name], value } : unfolded([name], value),
  );

  const declared = Object.keys(propertiesOf(schemaOf(visit, entity.type, {}))).map((name) => [
    name,
  ]);
  const governed = rights.policies
    .filter(({ origin }) => origin.source === 'entity')
    .map(({ origin }) => origin.field.split('.'));
  const listed = new Set(rows.map(({ field }) => field.join('.')));

  for (const field of [...declared.filter((name) => !rights.may('read', name)), ...governed]) {
    if (listed.has(field.join('.'))) continue;
    listed.add(field.join('.'));
    rows.push({ field, value: field.reduce<Json | undefined>(own, entity) });
  }
  return rows.filter(({ field: [name = ''] }) => !NO_ATTRIBUTES.includes(name));
}

export function attributeTable(visit: Visit, opened: Opened): Block {
  const { entity, rights } = opened;
  const showsSecrets = visit.text('secrets') === 'shown';
  const rows = attributeRows(visit, opened, showsSecrets);
  const hasSecrets = rows.some(
    ({ field, value }) => value !== undefined && isSealed(entity.type, field),
  );
  const mayEdit = rights.may('write', []) || rows.some(({ field }) => rights.may('write', field));

  function valueCell({ field, value }: Row): Content {
    if (value === undefined)
      return { text: rights.may('read', field) ? 'Not set' : 'Hidden from you', look: 'muted' };
    if (isSecret(field) && !(showsSecrets && isSealed(entity.type, field)))
      return { text: '••••••••', look: 'muted' };
    return shown(value);
  }

  function cells(row: Row): Content[] {
    const name = row.field.join('.');
    const policy = rights.policyOf(row.field);
    const mayChange =
      !isFixed(entity.type, row.field[0]) && rights.may('write', ['policies', ...row.field]);

    return [
      { text: name, look: 'code' },
      valueCell(row),
      audienceOf(policy?.read),
      isFixed(entity.type, row.field[0]) ? NOBODY : audienceOf(policy?.write),
      mayChange
        ? {
            button: {
              label: 'Share',
              fullLabel: `Share ${name}`,
              route: policyRoute(entity, name),
            },
          }
        : undefined,
    ];
  }

  const secrets = showsSecrets ? undefined : 'shown';
  return table({
    title: 'Attributes',
    buttons: [
      ...(hasSecrets
        ? [
            {
              label: showsSecrets ? 'Hide credentials' : 'Show credentials',
              route: visit.routeWith({ secrets }, entityRoute(entity)),
            },
          ]
        : []),
      ...(mayEdit
        ? [
            {
              label: 'Edit',
              route: entityRoute(entity, showsSecrets ? '/edit?secrets=shown' : '/edit'),
            },
          ]
        : []),
    ],
    columns: ['Attribute', 'Value', 'Read by', 'Written by', ''],
    rows: sliceOfList(visit, rows),
    cells,
    empty: 'It has no attribute that you may read.',
  });
}

function isSecret([name = '']: Field): boolean {
  return SECRET_NAMES.includes(name);
}

/** A hashed one cannot be shown at all. */
function isSealed(type: string, field: Field): boolean {
  return isSecret(field) && field[0] !== hashedAttribute(type);
}

function unfolded(field: Field, value: Json): Row[] {
  const members = isObject(value) && field.length < DEEPEST ? Object.entries(value) : [];
  if (members.length === 0 || !members.every(([name]) => isPlainName(name)))
    return [{ field, value }];

  return members.flatMap(([name, member]) => unfolded([...field, name], member));
}

/** Whether a dotted name, and so a policy, can name it. */
function isPlainName(name: string): boolean {
  return !/^\d*$|[.[\]*\p{Surrogate}]/u.test(name);
}

function shown(value: Json): Content {
  const cut = (text: string): string =>
    text.length > LONGEST_SHOWN ? `${text.slice(0, LONGEST_SHOWN)}…` : text;

  if (typeof value === 'string') return cut(value);
  if (Array.isArray(value) && value.length > 0 && value.every((item) => typeof item === 'string'))
    return cut(value.join('\n'));
  return { text: cut(JSON.stringify(value)), look: 'code' };
}
