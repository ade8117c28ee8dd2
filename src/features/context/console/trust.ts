import type { Choice, Input } from '../../../console/forms.ts';
import { confirmation, form } from '../../../console/forms.ts';
import { userLink } from '../../../console/names.ts';
import type { Page, Text } from '../../../console/page.ts';
import { facts, table } from '../../../console/page.ts';
import { sliceOf } from '../../../console/paging.ts';
import type { ConsolePart } from '../../../console/services.ts';
import type { Visit } from '../../../console/visit.ts';
import { checking } from '../../../errors.ts';
import { asText, parseJson } from '../../../json.ts';
import { inWords } from '../comparison.ts';
import type { ContextServices } from '../services.ts';
import type { RuleSetView } from '../trust/rule-sets.ts';
import type { Reason } from '../trust/score.ts';
import { contextLink, entityInput, placeOf, ROUTE, valueText } from './frame.ts';

const STATES: Record<Reason['state'], Text> = {
  passed: { text: 'Passes', look: 'good' },
  failed: { text: 'Fails', look: 'danger' },
  stale: { text: 'Too old', look: 'warning' },
  missing: { text: 'Missing', look: 'warning' },
};

const PRESET_CHOICES: Choice[] = [
  { value: 'phone', label: 'A phone’s gait and face-to-face reports' },
  { value: 'gait', label: 'Its gait reports alone' },
  { value: 'face-to-face', label: 'Its face-to-face reports alone' },
  { value: '', label: 'The rules below' },
];

export function trustPages(services: ContextServices): ConsolePart {
  const { ruleSets } = services;
  const below = (name: string): string => `/trust/rules/${encodeURIComponent(name)}`;

  async function listPage(visit: Visit): Promise<Page> {
    const { caller, route, chooser, frame } = await placeOf(visit, services);
    const list = table({
      isLive: true,
      columns: ['Rule set', 'Scores', 'Score'],
      rows: await sliceOf(visit, ruleSets.list(caller, visit.text('after')), ({ name }) => name),
      cells: (view) => [
        { text: view.name, route: route(below(view.name)) },
        contextLink(view.entity, caller.namespace),
        scoreText(view),
      ],
      empty:
        'There is no rule set that you may see. Add one, and then use the lock trustAtLeast in a policy.',
    });

    return {
      ...frame,
      intro: 'How far a device is trusted, from 0 to 1, by what has been reported.',
      buttons: [{ label: 'Add a rule set', route: route('/trust/new'), tone: 'primary' }],
      blocks: [chooser, list],
    };
  }

  async function reasonsPage(visit: Visit): Promise<Page> {
    const { caller, route } = await placeOf(visit, services);
    const view = await ruleSets.read(caller, visit.param('name'));

    const summary = facts({
      isLive: true,
      facts: [
        { label: 'Score', value: scoreText(view) },
        { label: 'Of', value: contextLink(view.entity, caller.namespace) },
        { label: 'Published as', value: { text: view.attribute, look: 'code' } },
        { label: 'Author', value: userLink(view.owner) },
      ],
    });
    const reasons = table({
      title: 'Why',
      isLive: true,
      columns: ['Rule', 'Weight', 'Reported', 'Result'],
      rows: { items: view.rules },
      cells: (rule) => [
        {
          text: `${rule.metadata ? `${rule.metadata} of ` : ''}${rule.attribute} ${inWords(rule)}`,
          note: `From ${rule.entity}, within ${rule.maxAge}`,
        },
        String(rule.weight),
        rule.ageSeconds === undefined
          ? undefined
          : [
              { text: valueText(rule.reported), look: 'chip' },
              { time: Date.now() - rule.ageSeconds * 1000 },
            ],
        STATES[rule.state],
      ],
      empty: '',
    });

    return {
      title: view.name,
      trail: [{ label: 'Trust scores', route: route('/trust') }],
      buttons: [{ label: 'Delete', route: route(`${below(view.name)}/delete`), tone: 'danger' }],
      blocks: [summary, reasons],
    };
  }

  async function newPage(visit: Visit): Promise<Page> {
    const place = await placeOf(visit, services);
    const hint =
      'As JSON, such as [{"attribute": "battery", "op": "gt", "value": 20, "weight": 1, "maxAge": "PT1H"}]';
    const inputs: Input[] = [
      { name: 'name', label: 'Name', isRequired: true },
      {
        name: 'entity',
        label: 'Device to score',
        isRequired: true,
        ...(await entityInput(services, place)),
      },
      {
        name: 'preset',
        label: 'Score it by',
        control: 'radios',
        choices: PRESET_CHOICES,
        value: 'phone',
      },
      { name: 'rules', label: 'Rules', control: 'textarea', isCode: true, hint },
    ];

    return {
      title: 'Add a rule set',
      blocks: [form({ inputs, button: 'Add the rule set', back: place.route('/trust') })],
    };
  }

  async function deletionPage(visit: Visit): Promise<Page> {
    const { route } = await placeOf(visit, services);
    const name = visit.param('name');

    return confirmation({
      title: `Delete the rule set ${name}?`,
      text: 'Every lock that names it stays closed from then on.',
      button: 'Delete the rule set',
      back: route(below(name)),
    });
  }

  return {
    pages(pages) {
      pages.show(`${ROUTE}/trust`, listPage);
      pages.show(`${ROUTE}/trust/rules/:name`, reasonsPage);

      pages.form(`${ROUTE}/trust/new`, newPage, async (visit) => {
        const { caller, route } = await placeOf(visit, services);
        const { rules, ...given } = visit.filled('name', 'entity', 'preset', 'rules');
        const parsed = rules && checking('rules', () => parseJson(asText(rules), 'this'));
        const { name } = await ruleSets.create(
          caller,
          parsed ? { ...given, rules: parsed } : given,
        );

        return { goTo: route(below(name)), notice: `Added ${name}.` };
      });

      pages.form(`${ROUTE}/trust/rules/:name/delete`, deletionPage, async (visit) => {
        const { caller, route } = await placeOf(visit, services);

        await ruleSets.delete(caller, visit.param('name'));
        return { goTo: route('/trust'), notice: 'The rule set is deleted.' };
      });
    },
  };
}

function scoreText({ score, complete }: RuleSetView): Text {
  return {
    text: score.toFixed(2),
    look: complete ? undefined : 'warning',
    note: complete ? undefined : 'An input is missing or too old, so its locks are closed',
  };
}
