import type { Policy } from '../../policy/compile.ts';
import { entityFrame, open } from '../entities/opened.ts';
import { form } from '../forms.ts';
import { ENTITY_ROUTE, entityRoute, policyRoute } from '../names.ts';
import type { Content, Page } from '../page.ts';
import { table } from '../page.ts';
import { sliceOfList } from '../paging.ts';
import type { ConsolePart } from '../services.ts';
import type { Visit } from '../visit.ts';
import { sourceOf } from './access.ts';
import { audienceOf } from './audience.ts';
import { PolicyEditor } from './editor.ts';

export const policyPages: ConsolePart = {
  pages(pages) {
    pages.show(`${ENTITY_ROUTE}/policies`, listPage);
    pages.form(
      `${ENTITY_ROUTE}/policy`,
      (visit) => new PolicyEditor(visit).open(),
      (visit) => new PolicyEditor(visit).answer(),
    );
  },
};

async function listPage(visit: Visit): Promise<Page> {
  const opened = await open(visit);
  const { entity, rights } = opened;
  const isOwn = ({ origin }: Policy): number => Number(origin.source === 'entity');

  function cells({ origin }: Policy): Content[] {
    const field = origin.field.split('.');
    const policy = rights.policyOf(field);
    const button = {
      label: 'Edit',
      fullLabel: `Edit the policy of ${origin.field}`,
      route: policyRoute(entity, origin.field),
    };

    return [
      { text: origin.field, look: 'code' },
      audienceOf(policy?.read),
      audienceOf(policy?.write),
      sourceOf(origin),
      rights.may('write', ['policies', ...field]) ? { button } : undefined,
    ];
  }

  return {
    ...entityFrame(opened),
    blocks: [
      table({
        title: 'Policies',
        text: 'An attribute follows its own policy, or else the nearest one above it. Writing policies.x is the right to change the policy of x.',
        columns: ['Governs', 'Read by', 'Written by', 'Set on', ''],
        rows: sliceOfList(
          visit,
          rights.policies.toSorted((a, b) => isOwn(b) - isOwn(a)),
        ),
        cells,
        empty: 'There is no policy that you may read.',
      }),
      rights.may('write', ['policies']) &&
        form({
          title: 'Add a policy',
          isFilter: true,
          route: entityRoute(entity, '/policy'),
          inputs: [
            { name: 'typed', label: 'Attribute or action, such as actions.open', isRequired: true },
          ],
          button: 'Continue',
        }),
    ],
  };
}
