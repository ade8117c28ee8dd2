import { USER } from '../../policy/names.ts';
import { confirmation } from '../forms.ts';
import { shortId } from '../names.ts';
import type { Page } from '../page.ts';
import type { Visit } from '../visit.ts';

export const ACCOUNT = '/console/account';
export const DELETE_ACCOUNT = `${ACCOUNT}/delete`;

export function accountPage({ caller }: Visit, ...blocks: Page['blocks']): Page {
  return {
    title: 'My account',
    intro: `You are ${shortId({ type: USER, id: caller.id })}.`,
    section: ACCOUNT,
    tabs: [
      { label: 'Profile', route: ACCOUNT },
      { label: 'Password', route: `${ACCOUNT}/password` },
      { label: 'How you sign in', route: '/account' },
      { label: 'Browsers', route: `${ACCOUNT}/browsers` },
      { label: 'Your apps', route: '/apps' },
      { label: 'API keys', route: `${ACCOUNT}/keys` },
      { label: 'Your data', route: `${ACCOUNT}/data` },
    ],
    blocks,
  };
}

export function accountQuestion(question: Parameters<typeof confirmation>[0]): Page {
  return { ...confirmation(question), section: ACCOUNT };
}
