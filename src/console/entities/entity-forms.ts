import type { EntityView } from '../../directory/access.ts';
import { clientSettings } from '../../directory/client-settings.ts';
import type { EntityRef } from '../../directory/lookup.ts';
import { hasAccount } from '../../directory/records.ts';
import { hashedAttribute } from '../../directory/secret-attributes.ts';
import { NotFound } from '../../errors.ts';
import type { JsonObject } from '../../json.ts';
import { CLIENT, SECRET_NAMES } from '../../policy/names.ts';
import { form } from '../forms.ts';
import {
  ENTITY_ROUTE,
  entityRoute,
  homeLink,
  kindOf,
  placed,
  titleOf,
  withArticle,
} from '../names.ts';
import type { Page } from '../page.ts';
import type { Done } from '../pages.ts';
import type { ConsolePart } from '../services.ts';
import type { Visit } from '../visit.ts';
import type { Opened } from './opened.ts';
import { nameOnly } from './opened.ts';
import type { FormOptions, SchemaForm } from './schema-form.ts';
import { schemaFormFor } from './schema-form.ts';

interface Editable {
  entity: EntityView;
  inputs: SchemaForm;
  hidesSecrets: boolean;
}

export const entityForms: ConsolePart = {
  pages(pages) {
    pages.form('/console/new/:type', newEntityPage, async (visit) => {
      const ref = { ...visit.entity, type: thingType(visit), id: visit.text('id').trim() };
      await visit.directory.writer.create(
        visit.caller,
        ref,
        schemaFormFor(visit, ref.type).attributesIn(visit.form),
      );
      return { goTo: entityRoute(ref), notice: `Created ${ref.id}.` };
    });

    pages.form(`${ENTITY_ROUTE}/edit`, editPage, (visit) =>
      saveChanges(visit, visit.entity, entityRoute(visit.entity)),
    );
  },
};

function thingType(visit: Visit): string {
  const { type } = visit.entity;
  if (hasAccount(type)) throw new NotFound('this form');
  return type;
}

function newEntityPage(visit: Visit): Page {
  const type = thingType(visit);
  const list = homeLink(visit.entity);
  const id = {
    name: 'id',
    label: 'Id',
    isRequired: true,
    hint: 'What programs call it, such as kitchen-1. It cannot be changed later.',
  };

  return {
    title: `Add ${withArticle(kindOf(type))}`,
    section: list.route,
    trail: [list],
    blocks: [
      form({
        inputs: [id, ...schemaFormFor(visit, type).inputs()],
        button: `Create ${kindOf(type)}`,
        back: list.route,
      }),
    ],
  };
}

async function editPage(visit: Visit): Promise<Page> {
  const { entity, inputs, hidesSecrets } = await editable(visit, visit.entity);

  return {
    title: `Edit ${titleOf(entity)}`,
    ...nameOnly(entity),
    buttons: hidesSecrets
      ? [{ label: 'Edit with credentials', route: entityRoute(entity, '/edit?secrets=shown') }]
      : [],
    blocks: [form({ inputs: inputs.inputs(), button: 'Save', back: entityRoute(entity) })],
  };
}

export async function editable(
  visit: Visit,
  ref: EntityRef,
  narrowed?: Pick<FormOptions, 'leavesOut' | 'isClosed'>,
): Promise<Editable> {
  const { directory, caller } = visit;
  const entity = placed(await directory.reader.read(caller, ref), caller.namespace);
  const rights = await directory.policyAdmin.rights(caller, ref);

  const sealed = SECRET_NAMES.filter(
    (name) => name in entity && name !== hashedAttribute(entity.type),
  );
  const leavesOut = visit.text('secrets') === 'shown' ? [] : sealed;

  const values = entity.type === CLIENT ? withDefaultLists({ entity, rights }) : entity;

  return {
    entity,
    inputs: schemaFormFor(visit, entity.type, { values, rights, leavesOut, ...narrowed }),
    hidesSecrets: leavesOut.length > 0,
  };
}

/** Left out, a client's lists mean their defaults, which must not look like nothing ticked. */
function withDefaultLists({ entity, rights }: Opened): JsonObject {
  const settings = clientSettings(entity);
  const readable = (['grants', 'scopes'] as const).filter((name) => rights.may('read', [name]));

  return { ...Object.fromEntries(readable.map((name) => [name, [...settings[name]]])), ...entity };
}

export async function saveChanges(visit: Visit, ref: EntityRef, goTo: string): Promise<Done> {
  const changes = (await editable(visit, ref)).inputs.changesIn(visit.form);
  if (changes.length > 0) await visit.directory.writer.setAttributes(visit.caller, ref, changes);

  return { goTo, notice: changes.length > 0 ? 'The changes are saved.' : 'Nothing was changed.' };
}
