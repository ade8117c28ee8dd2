// How people get in: invitations, sign-ups that wait for approval, and who needs a second factor.

import { requireFactorFor, rolesNeedingFactor } from '../../directory/factor-rules.ts';
import { invite, openInvitations, withdrawInvitation } from '../../directory/invitations.ts';
import { waitingUsers } from '../../directory/registration.ts';
import { Forbidden } from '../../errors.ts';
import { USER } from '../../policy/names.ts';
import type { Input } from '../forms.ts';
import { confirmation, form, linesOf } from '../forms.ts';
import { entityLink, entityRoute, shortId, textOf, USER_LIST } from '../names.ts';
import type { Page } from '../page.ts';
import { table } from '../page.ts';
import { sliceOfList } from '../paging.ts';
import type { ConsolePart } from '../services.ts';
import type { Visit } from '../visit.ts';
import { roleInput } from './new-user.ts';
import { linkPage, usersFrame } from './users.ts';

export const invitations: ConsolePart = {
  pages(pages) {
    const base = USER_LIST.route;

    pages.show(`${base}/waiting`, waitingPage);
    pages.show(`${base}/invitations`, invitationsPage);

    pages.form(`${base}/invite`, invitePage, async (visit) => {
      const settled = visit.filled('user_name', 'role', 'email', 'ttl');
      const { token } = await visit.directory.asAdmin(visit.caller, 'invitation.create', (work) =>
        invite(work, settled),
      );
      return linkPage(
        'Pass on this invitation',
        visit.services.site.url(`/invite?token=${token}`),
        `${base}/invitations`,
      );
    });

    pages.form(
      `${base}/invitations/:id/withdraw`,
      () =>
        confirmation({
          title: 'Withdraw this invitation?',
          text: 'Its link stops working at once.',
          button: 'Withdraw',
          back: `${base}/invitations`,
        }),
      async (visit) => {
        await visit.directory.asAdmin(visit.caller, 'invitation.delete', (work) =>
          withdrawInvitation(work, visit.param('id')),
        );
        return { goTo: `${base}/invitations`, notice: 'The invitation is withdrawn.' };
      },
    );

    pages.form(`${base}/second-factor`, factorRulePage, async (visit) => {
      const roles = linesOf(visit.text('roles').replaceAll(',', '\n'));
      await visit.directory.asAdmin(visit.caller, 'factor.require', (work) =>
        requireFactorFor(work, roles),
      );
      return { goTo: `${base}/second-factor`, notice: 'The rule is saved.' };
    });
  },
};

async function waitingPage(visit: Visit): Promise<Page> {
  const { directory, caller } = visit;
  const waiting = await directory.asAdmin(caller, 'user.waiting', waitingUsers);

  const list = table({
    columns: ['User', 'Asked', ''],
    rows: sliceOfList(visit, waiting),
    cells: ({ id, since = 0 }) => {
      const user = { type: USER, id };
      return [
        entityLink(user),
        { time: since },
        [
          {
            button: {
              label: 'Approve',
              fullLabel: `Approve ${shortId(user)}`,
              route: entityRoute(user, '/enable'),
              post: {},
            },
          },
          {
            button: {
              label: 'Decline',
              fullLabel: `Decline ${shortId(user)}`,
              route: entityRoute(user, '/delete'),
            },
          },
        ],
      ];
    },
    empty:
      directory.registration.mode === 'approval'
        ? 'Nobody is waiting.'
        : 'Nobody is waiting. People can ask for an account if "registration" is "approval" in the configuration.',
  });
  return { ...usersFrame(visit), blocks: [list] };
}

async function invitationsPage(visit: Visit): Promise<Page> {
  const open = await visit.directory.asAdmin(visit.caller, 'invitation.list', openInvitations);

  const list = table({
    columns: ['For', 'Role', 'Expires', ''],
    rows: sliceOfList(visit, open),
    cells: ({ id, user_name, email, role, expires_in }) => [
      { text: textOf(user_name) ?? 'Any name', note: textOf(email) },
      textOf(role),
      { time: Date.now() + Number(expires_in) * 1000 },
      { button: { label: 'Withdraw', route: `${USER_LIST.route}/invitations/${id}/withdraw` } },
    ],
    empty:
      'No invitation is open. An invitation is a link with which one person chooses their own password.',
  });
  return { ...usersFrame(visit), blocks: [list] };
}

function invitePage(visit: Visit): Page {
  if (!visit.isAdmin) throw new Forbidden('only an admin invites users');
  const lifetimes = [7, 1, 30].map((days) => ({
    value: String(days * 24 * 3600),
    label: days === 1 ? 'A day' : `${days} days`,
  }));

  const inputs: Input[] = [
    {
      name: 'user_name',
      label: 'User name',
      blamedAs: ['user_name', 'id'],
      hint: 'Leave it empty to let them choose.',
    },
    {
      name: 'email',
      label: 'E-mail address',
      hint: 'Apps are told that it is verified. Nothing is sent to it.',
    },
    roleInput(),
    { name: 'ttl', label: 'The link works for', control: 'select', choices: lifetimes },
  ];
  return {
    title: 'Invite someone',
    trail: [USER_LIST],
    blocks: [form({ inputs, button: 'Make a link', back: USER_LIST.route })],
  };
}

async function factorRulePage(visit: Visit): Promise<Page> {
  const roles = await visit.directory.asAdmin(visit.caller, 'factor.rules', ({ parts, lookup }) =>
    rolesNeedingFactor(parts, lookup.domain),
  );
  const hint =
    'Separated by commas, or * for everyone. Those who signed in with a password alone must sign in again, you included.';
  const inputs = [
    { name: 'roles', label: 'Roles that need a second factor', value: roles.join(', '), hint },
  ];

  return { ...usersFrame(visit), blocks: [form({ inputs, button: 'Save rule' })] };
}
