import type { Page } from '../../console/page.ts';
import { copyable, facts, tasks } from '../../console/page.ts';
import type { Visit } from '../../console/visit.ts';
import { GROUP, USER } from '../../policy/names.ts';
import type { Feature } from '../feature.ts';
import { provisionedRecords } from './records.ts';
import { scimReference } from './reference.ts';
import { scimRoutes } from './routes.ts';

// Lets another identity system create and change users and groups.

const ROUTE = '/console/provisioning';

export const scim: Feature = {
  collections: [provisionedRecords],
  extension: {
    onRemoval: async ({ tx }, { uid, type }) =>
      type === USER || type === GROUP ? tx.delete(provisionedRecords, [uid]) : undefined,
  },

  start: (host) => ({
    routes: (bearer) => scimRoutes(host, bearer),
    reference: [scimReference],
    console: [
      {
        menu: [{ label: 'Provisioning', route: ROUTE, icon: 'person', isForAdmins: true }],
        pages: (pages) => pages.show(ROUTE, setupPage),
      },
    ],
  }),
};

function setupPage({ services }: Visit): Page {
  const key = {
    title: 'An admin’s API key',
    text: 'Give it the scope manage, and paste it in as the secret token. Groups that the other system makes belong to that admin.',
    buttons: [{ label: 'Make a key', route: '/console/account/keys/new' }],
  };

  return {
    title: 'Provisioning',
    intro: 'Entra ID, Okta and others can keep users and groups up to date here, through SCIM.',
    blocks: [
      facts({
        title: 'What to tell the other system',
        facts: [copyable('SCIM address', services.site.url('/scim/v2'))],
      }),
      tasks('What it needs', [key]),
    ],
  };
}
