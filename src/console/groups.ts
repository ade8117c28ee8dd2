import { cursorOfGroup, groupAt } from '../directory/groups.ts';
import type { EntityRef, GroupRef } from '../directory/lookup.ts';
import { entityRef } from '../directory/lookup.ts';
import { fullUserId } from '../directory/user-rules.ts';
import { blaming, checking } from '../errors.ts';
import { CLIENT, USER } from '../policy/names.ts';
import type { Input } from './forms.ts';
import { confirmation, form } from './forms.ts';
import {
  capitalised,
  entityLink,
  groupRoute,
  kindOf,
  removalRoute,
  shortId,
  userLink,
} from './names.ts';
import type { Content, Page } from './page.ts';
import { table } from './page.ts';
import { sliceOf, sliceOfList } from './paging.ts';
import { chosenEntity, entityLabel, fewEntities, thingTypes } from './pickers.ts';
import type { ConsolePart } from './services.ts';
import type { Visit } from './visit.ts';

const LIST = { label: 'Groups', route: '/console/groups' };
const ROUTE = '/console/groups/:owner/:name';

export const groups: ConsolePart = {
  pages(pages) {
    pages.show(LIST.route, listPage);

    pages.form(`${LIST.route}/new`, newGroupPage, async (visit) => {
      const { group_name: name, owner } = await visit.directory.groups.create(
        visit.caller,
        visit.text('group_name').trim(),
      );
      return { goTo: groupRoute({ name, owner }), notice: `Created the group ${name}.` };
    });

    pages.form(ROUTE, groupPage, async (visit) => {
      const member = memberIn(visit);
      await visit.directory.groups
        .addMember(visit.caller, groupOf(visit), member)
        .catch(blaming('member'));
      return { goTo: groupRoute(groupOf(visit)), notice: `Added ${shortId(member)}.` };
    });

    pages.form(
      `${ROUTE}/remove/:type/:id`,
      (visit) =>
        confirmation({
          title: `Remove ${shortId(visit.entity)} from ${visit.param('name')}?`,
          text: 'Whatever the group’s members are allowed stops for this one at once.',
          button: 'Remove',
          back: groupRoute(groupOf(visit)),
        }),
      async (visit) => {
        await visit.directory.groups.removeMember(visit.caller, groupOf(visit), visit.entity);
        return { goTo: groupRoute(groupOf(visit)), notice: `Removed ${shortId(visit.entity)}.` };
      },
    );

    pages.form(
      `${ROUTE}/delete`,
      (visit) =>
        confirmation({
          title: `Delete the group ${visit.param('name')}?`,
          text: 'Its members stay. A policy that names it lets nobody in, even if you make a group of this name again.',
          button: 'Delete the group',
          back: groupRoute(groupOf(visit)),
        }),
      async (visit) => {
        await visit.directory.groups.delete(visit.caller, groupOf(visit));
        return { goTo: LIST.route, notice: `Deleted the group ${visit.param('name')}.` };
      },
    );
  },
};

function groupOf(visit: Visit): GroupRef {
  return { owner: visit.param('owner'), name: visit.param('name') };
}

async function listPage(visit: Visit): Promise<Page> {
  const after = visit.text('after');
  const all = visit.directory.groups.list(visit.caller, after ? groupAt(after) : undefined);

  return {
    title: 'Groups',
    intro: 'A group gathers users or devices, so that a policy can name them all at once.',
    buttons: [{ label: 'Add a group', route: `${LIST.route}/new`, tone: 'primary' }],
    blocks: [
      table({
        columns: ['Group', 'Owner', 'Members'],
        rows: await sliceOf(visit, all, cursorOfGroup),
        cells: ({ group_name: name, owner, entities }) => [
          { text: name, route: groupRoute({ name, owner }) },
          userLink(owner),
          String(entities.length),
        ],
        empty:
          'There are no groups yet. Add one, such as “family”, and then share an attribute with it.',
      }),
    ],
  };
}

function newGroupPage(): Page {
  const inputs = [
    { name: 'group_name', label: 'Name', isRequired: true, hint: 'It cannot be changed later.' },
  ];
  return {
    title: 'Add a group',
    trail: [LIST],
    blocks: [form({ inputs, button: 'Create group', back: LIST.route })],
  };
}

async function groupPage(visit: Visit): Promise<Page> {
  const { directory, caller } = visit;
  const ref = groupOf(visit);
  const { entities, owner } = await directory.groups.read(caller, ref);
  const isManager = await directory.groups.isManagedBy(caller, ref);

  const removal = (member: EntityRef): Content =>
    isManager || (member.type === USER && member.id === caller.id)
      ? {
          button: {
            label: 'Remove',
            fullLabel: `Remove ${shortId(member)}`,
            route: removalRoute(ref, member),
          },
        }
      : undefined;

  return {
    title: ref.name,
    intro: `A group that belongs to ${shortId({ type: USER, id: owner })}.`,
    trail: [LIST],
    buttons: isManager
      ? [{ label: 'Delete', route: groupRoute(ref, '/delete'), tone: 'danger' }]
      : [],
    blocks: [
      table({
        title: 'Members',
        columns: ['Member', 'Kind', ''],
        rows: sliceOfList(visit, entities),
        cells: (member) => [entityLink(member), capitalised(kindOf(member.type)), removal(member)],
        empty: 'It has no members yet. Its owner is not one until added.',
      }),
      isManager &&
        form({
          title: 'Add a member',
          inputs: await memberInputs(visit, entities),
          button: 'Add member',
        }),
    ],
  };
}

async function memberInputs(visit: Visit, members: EntityRef[]): Promise<Input[]> {
  const types = [USER, ...thingTypes(visit.directory, visit.caller), CLIENT];
  const candidates = await fewEntities(visit, types);

  if (!candidates) {
    return [
      {
        name: 'type',
        label: 'Kind',
        control: 'select',
        choices: types.map((value) => ({ value, label: capitalised(kindOf(value)) })),
      },
      { name: 'member', label: 'User name or id', isRequired: true },
    ];
  }

  const taken = new Set(members.map(({ type, id }) => `${type}/${id}`));
  const choices = candidates
    .map((entity) => ({ value: `${entity.type}/${entity.id}`, label: entityLabel(entity) }))
    .filter(({ value }) => !taken.has(value));
  return [
    {
      name: 'member',
      label: 'Member',
      control: 'select',
      isRequired: true,
      choices: [{ value: '', label: 'Choose…' }, ...choices],
    },
  ];
}

function memberIn({ form: { type, member = '' } }: Visit): EntityRef {
  if (type)
    return entityRef({ type, id: type === USER ? fullUserId(member.trim()) : member.trim() });

  return checking('member', () => chosenEntity(member));
}
