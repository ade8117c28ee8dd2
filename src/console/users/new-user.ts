import { generatePassword } from '../../directory/operator.ts';
import { LOCAL_AUTH } from '../../directory/user-rules.ts';
import { Forbidden } from '../../errors.ts';
import { sentence } from '../../http/pages.ts';
import { USER } from '../../policy/names.ts';
import type { SchemaForm } from '../entities/schema-form.ts';
import { schemaFormFor } from '../entities/schema-form.ts';
import type { Input } from '../forms.ts';
import { form } from '../forms.ts';
import { capitalised, entityRoute, shortId, USER_LIST } from '../names.ts';
import type { Page } from '../page.ts';
import { copyable, facts } from '../page.ts';
import type { Done } from '../pages.ts';
import type { Visit } from '../visit.ts';

export function roleInput(value?: string): Input {
  const hint =
    '“admin” manages the gateway. Leave it empty for a plain user, or use a word that your apps know.';
  return { name: 'role', label: 'Role', value, hint };
}

export function providerLabel({ services }: Visit, name: string): string {
  return name === LOCAL_AUTH
    ? 'Password'
    : capitalised(services.providers.get(name)?.label ?? name);
}

export function newUserPage(visit: Visit): Page {
  if (!visit.isAdmin) throw new Forbidden('only an admin creates users');
  const choices = [...visit.services.providers.keys()].map((value) => ({
    value,
    label: providerLabel(visit, value),
  }));

  const inputs: Input[] = [
    {
      name: 'user_name',
      label: 'User name',
      isRequired: true,
      blamedAs: ['user_name', 'id'],
      hint: 'What they sign in with. It cannot be changed later.',
    },
    {
      name: 'auth_type',
      label: 'Signs in with',
      control: choices.length > 1 ? 'select' : 'hidden',
      choices,
      value: choices[0]?.value,
    },
    {
      name: 'password',
      label: 'Password',
      control: 'password',
      hint: 'Leave it empty, and one is made up and shown to you. Other providers need none.',
    },
    roleInput(),
    ...schemaFor(visit).inputs(),
  ];
  return {
    title: 'Add a user',
    trail: [USER_LIST],
    blocks: [form({ inputs, button: 'Create user', back: USER_LIST.route })],
  };
}

export async function createUser(visit: Visit): Promise<Done | Page> {
  const named = visit.filled('user_name', 'auth_type', 'role');
  const generated =
    named.auth_type === LOCAL_AUTH && !visit.text('password') ? generatePassword() : undefined;
  const password = generated ?? visit.text('password');

  const attributes = {
    ...schemaFor(visit).attributesIn(visit.form),
    user_name: '',
    ...named,
    ...(password && { password }),
  };
  const { entity, warning } = await visit.directory.writer.createUser(visit.caller, attributes);
  const created = `Created ${shortId(entity)}.`;
  if (!generated)
    return {
      goTo: entityRoute(entity),
      notice: warning ? `${created} ${sentence(warning)}` : created,
    };

  return {
    title: `Created ${shortId(entity)}`,
    trail: [USER_LIST],
    buttons: [{ label: 'Done', route: entityRoute(entity), tone: 'primary' }],
    blocks: [
      facts({
        text: 'Pass these on privately. The password is not shown again.',
        tone: 'warning',
        facts: [
          copyable('Address', visit.services.site.url('/console')),
          copyable('User name', shortId(entity)),
          copyable('Password', generated),
        ],
      }),
    ],
  };
}

/** The rest of her attributes. Her credentials are hers alone to write. */
function schemaFor(visit: Visit): SchemaForm {
  return schemaFormFor(visit, USER, { leavesOut: ['role', 'credentials'], isClosed: true });
}
