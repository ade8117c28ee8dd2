import type { Input } from '../../../console/forms.ts';
import { form } from '../../../console/forms.ts';
import { capitalised, userLink } from '../../../console/names.ts';
import type { Page, Tone } from '../../../console/page.ts';
import { table } from '../../../console/page.ts';
import { sliceOfList } from '../../../console/paging.ts';
import type { ConsolePart } from '../../../console/services.ts';
import type { Visit } from '../../../console/visit.ts';
import { asText, jsonOrText, own } from '../../../json.ts';
import { readingAs } from '../finding.ts';
import { OWNER } from '../records.ts';
import { rolesOfDomain } from '../roles.ts';
import type { CommunityServices } from '../services.ts';
import type { Stage } from '../stages/classify.ts';
import { STAGES, THRESHOLDS } from '../stages/classify.ts';
import {
  COMMUNITY_LIST,
  COMMUNITY_ROUTE,
  communityFrame,
  communityRoute,
  ownRoute,
} from './frame.ts';

const LOOKS: Partial<Record<Stage, Tone>> = {
  leader: 'good',
  active: 'good',
  passive: 'warning',
  troll: 'danger',
};
const MAPPED = STAGES.filter((stage) => stage !== 'visitor');

export function stagePages({ communities, stages, parts }: CommunityServices): ConsolePart {
  async function listPage(visit: Visit): Promise<Page> {
    const community = await communities.read(visit.caller, visit.param('community'));
    const list = table({
      title: 'Stages',
      text: 'Worked out from sign-ins and from what apps report, against what is usual in this community.',
      buttons: community.roles.includes(OWNER)
        ? [{ label: 'Settings', route: communityRoute(community, '/stage-settings') }]
        : [],
      columns: ['Member', 'Stage', 'Why'],
      rows: sliceOfList(visit, await stages.list(visit.caller, community.id)),
      cells: ({ id, stage, reason }) => [
        userLink(id),
        { text: capitalised(stage), look: LOOKS[stage] ?? 'chip' },
        reason,
      ],
      empty: '',
    });
    return { ...communityFrame(community), blocks: [list] };
  }

  async function settingsPage(visit: Visit): Promise<Page> {
    const { thresholds, roles } = await stages.settings(visit.caller, visit.param('community'));
    const offered = (await rolesOfDomain(readingAs(parts, visit.caller).lookup)).filter(
      ({ name }) => name !== OWNER,
    );
    const choices = [
      { value: '', label: 'No role' },
      ...offered.map(({ name }) => ({ value: name, label: name })),
    ];

    const inputs: Input[] = [
      ...Object.entries(THRESHOLDS).map(([name, { label }]) => ({
        name,
        label,
        value: asText(own(thresholds, name)),
        isRequired: true,
      })),
      {
        name: 'roles',
        label: 'The role that each stage brings',
        hint: 'It comes on top of a member’s own roles, for as long as they are at that stage.',
        control: 'group',
        inputs: MAPPED.map((name) => ({
          name,
          label: capitalised(name),
          control: 'select',
          choices,
          value: roles[name],
        })),
      },
    ];
    return {
      title: 'Stage settings',
      trail: [COMMUNITY_LIST],
      blocks: [form({ inputs, button: 'Save', back: ownRoute(visit, '/stages') })],
    };
  }

  return {
    pages(pages) {
      pages.show(`${COMMUNITY_ROUTE}/stages`, listPage);
      pages.form(`${COMMUNITY_ROUTE}/stage-settings`, settingsPage, async (visit) => {
        const thresholds = Object.fromEntries(
          Object.keys(THRESHOLDS).map((name) => [name, jsonOrText(visit.text(name))]),
        );

        await stages.configure(visit.caller, visit.param('community'), {
          thresholds,
          roles: visit.filled(...MAPPED),
        });
        return { goTo: ownRoute(visit, '/stages'), notice: 'The settings are saved.' };
      });
    },
  };
}
