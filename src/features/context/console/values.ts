import type { Content, Page, Text } from '../../../console/page.ts';
import { table } from '../../../console/page.ts';
import { sliceOf } from '../../../console/paging.ts';
import type { ConsolePart } from '../../../console/services.ts';
import type { Visit } from '../../../console/visit.ts';
import { NGSI_BASE } from '../ngsi/answers.ts';
import type { Attribute } from '../records.ts';
import type { ContextServices } from '../services.ts';
import { OWNER_ATTRIBUTE } from '../sight.ts';
import { contextLink, EVERY_ENTITY, placeOf, ROUTE, valueText } from './frame.ts';

const MOST_SHOWN = 12;

export function valuePages(services: ContextServices): ConsolePart {
  async function valuesPage(visit: Visit): Promise<Page> {
    const { caller, chooser, frame } = await placeOf(visit, services);
    const entities = services.broker.query(caller, EVERY_ENTITY, [], visit.text('after'));

    const values = table({
      isLive: true,
      columns: ['Device', 'Values'],
      rows: await sliceOf(visit, entities, ({ id }) => id),
      cells: ({ id, type, attributes }) => [
        { ...contextLink(id, caller.namespace), note: type },
        chipsOf(attributes),
      ],
      empty: `No device has reported yet. One that sends updateContext to ${services.site.url(NGSI_BASE)} appears here.`,
    });

    return {
      ...frame,
      intro: 'What devices last reported, as far as you may read it.',
      blocks: [chooser, values],
    };
  }

  return {
    menu: [{ label: 'Context', route: ROUTE, icon: 'pulse' }],
    pages: (pages) => pages.show(ROUTE, valuesPage),
  };
}

function chipsOf(attributes: Attribute[]): Content {
  const values = attributes.filter(({ name }) => name !== OWNER_ATTRIBUTE);
  const chips = values
    .slice(0, MOST_SHOWN)
    .map(({ name, value }): Text => ({ text: `${name}: ${valueText(value)}`, look: 'chip' }));

  return [
    chips,
    values.length > MOST_SHOWN
      ? { text: `and ${values.length - MOST_SHOWN} more`, look: 'muted' }
      : undefined,
  ];
}
