import type { Opened } from '../../../console/entities/opened.ts';
import { nameOnly } from '../../../console/entities/opened.ts';
import type { Input } from '../../../console/forms.ts';
import { confirmation, form } from '../../../console/forms.ts';
import {
  capitalised,
  ENTITY_ROUTE,
  entityRoute,
  kindOf,
  newRoute,
  placed,
  shortId,
  titleOf,
  userLink,
  withArticle,
} from '../../../console/names.ts';
import type { Block, Link, Page } from '../../../console/page.ts';
import { table, tasks } from '../../../console/page.ts';
import { sliceOf } from '../../../console/paging.ts';
import { chosenEntity, thingTypes } from '../../../console/pickers.ts';
import type { ConsolePart } from '../../../console/services.ts';
import type { Visit } from '../../../console/visit.ts';
import { hasAccount } from '../../../directory/records.ts';
import { NO_OWNER } from '../../../directory/standing.ts';
import { DEVICE_TYPES, USER } from '../../../policy/names.ts';
import { OWNER } from '../records.ts';
import type { CommunityServices } from '../services.ts';
import { COMMUNITY_ROUTE, communityFrame, communityTitle } from './frame.ts';

export function sharedEntityPages({
  communities,
  entities,
  members,
}: CommunityServices): ConsolePart {
  async function listPage(visit: Visit): Promise<Page> {
    const { caller, directory } = visit;
    const community = await communities.read(caller, visit.param('community'));
    const after = visit.text('after') ? chosenEntity(visit.text('after')) : undefined;

    const list = table({
      title: 'Entities',
      text: 'Only members see these. To bring in one that exists, open its page.',
      buttons: thingTypes(directory, caller)
        .filter((type) => DEVICE_TYPES.includes(type))
        .map((type) => ({
          label: `Add ${withArticle(kindOf(type))}`,
          route: newRoute(type, community.id),
        })),
      columns: ['Name', 'Kind', 'Owner'],
      rows: await sliceOf(
        visit,
        entities.list(caller, community.id, after),
        ({ type, id }) => `${type}/${id}`,
      ),
      cells: (entity) => [
        {
          text: titleOf(entity),
          note: entity.id,
          route: entityRoute(placed(entity, community.id)),
        },
        capitalised(kindOf(entity.type)),
        entity.owner === NO_OWNER ? 'Every member' : userLink(entity.owner),
      ],
      empty: 'Nothing is shared here yet.',
    });
    return { ...communityFrame(community), blocks: [list] };
  }

  async function movePage(visit: Visit): Promise<Page> {
    const { entity, caller } = visit;
    const back = entityRoute(entity);
    if (caller.namespace)
      return confirmation({
        title: `Take ${entity.id} out of the community?`,
        text: 'Every user can then see what its policies allow.',
        button: 'Take it out',
        back,
      });

    const choices = (await communities.listOwn(caller)).map((community) => ({
      value: community.id,
      label: communityTitle(community),
    }));
    const inputs: Input[] = [
      {
        name: 'community',
        label: 'Community',
        control: 'select',
        choices,
        hint: 'Only its members will see it. It leaves all of its groups.',
      },
    ];

    return {
      title: `Move ${entity.id} into a community`,
      ...nameOnly(entity),
      blocks: [form({ inputs, button: 'Move', back })],
    };
  }

  async function ownerPage(visit: Visit): Promise<Page> {
    const { entity, caller } = visit;
    const people = (await members.list(caller, caller.namespace ?? '')).map(({ uid, id }) => ({
      value: uid,
      label: shortId({ type: USER, id }),
    }));
    const choices = [...people, { value: NO_OWNER, label: 'Every member' }];
    const inputs: Input[] = [
      {
        name: 'owner',
        label: 'New owner',
        control: 'select',
        choices,
        value: caller.uid,
        hint: 'Its owner writes it, and reads its credentials.',
      },
    ];

    return {
      title: `Hand over ${entity.id}`,
      ...nameOnly(entity),
      blocks: [form({ inputs, button: 'Hand over', tone: 'danger', back: entityRoute(entity) })],
    };
  }

  async function panel({ caller }: Visit, { entity }: Opened): Promise<Block | undefined> {
    const isHers = entity.owner === caller.id;
    const move = (label: string): Link | false =>
      isHers && { label, route: entityRoute(entity, '/move') };

    if (!caller.namespace) {
      return tasks('Community', [
        isHers &&
          !hasAccount(entity.type) && {
            title: 'It is in none',
            text: 'In a community, only the members see it.',
            buttons: [move('Move')],
          },
      ]);
    }

    const community = await communities.read(caller, caller.namespace);
    const mayHandOver = isHers || entity.owner === NO_OWNER || community.roles.includes(OWNER);

    return tasks('Community', [
      {
        title: communityTitle(community),
        text: 'Only its members see this.',
        buttons: [
          mayHandOver && { label: 'Hand over', route: entityRoute(entity, '/owner') },
          move('Take out'),
        ],
      },
    ]);
  }

  return {
    opensCommunities: true,
    panels: async (visit, opened) => [await panel(visit, opened)],

    pages(pages) {
      pages.show(`${COMMUNITY_ROUTE}/entities`, listPage);

      pages.form(`${ENTITY_ROUTE}/move`, movePage, async (visit) => {
        const { caller, entity } = visit;
        const to = caller.namespace
          ? undefined
          : (await communities.read(caller, visit.text('community'))).id;

        await (to
          ? entities.moveIn(caller, to, entity)
          : entities.moveOut(caller, caller.namespace ?? '', entity));
        return { goTo: entityRoute(placed(entity, to)), notice: `Moved ${entity.id}.` };
      });

      pages.form(`${ENTITY_ROUTE}/owner`, ownerPage, async (visit) => {
        await entities.setOwner(
          visit.caller,
          visit.caller.namespace ?? '',
          visit.entity,
          visit.text('owner'),
        );
        return { goTo: entityRoute(visit.entity), notice: 'It has its new owner.' };
      });
    },
  };
}
