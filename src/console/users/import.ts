import { blaming, Forbidden, Invalid } from '../../errors.ts';
import { sentence } from '../../http/pages.ts';
import { readUsers } from '../../import/users/read-users.ts';
import type { Input } from '../forms.ts';
import { form } from '../forms.ts';
import { capitalised, USER_LIST } from '../names.ts';
import type { Page } from '../page.ts';
import { note, table } from '../page.ts';
import type { Done } from '../pages.ts';
import type { ConsolePart } from '../services.ts';
import type { Visit } from '../visit.ts';

const ROUTE = `${USER_LIST.route}/import`;
const FAULTS_SHOWN = 100;

export const userImport: ConsolePart = {
  pages(pages) {
    pages.form(ROUTE, importPage, upload, { takesFile: true });
  },
};

function importPage(visit: Visit): Page {
  if (!visit.isAdmin) throw new Forbidden('only an admin imports users');

  const hint =
    'CSV or JSON, up to 1 MiB. It needs a user_name column, and may have password, role, email, name and others.';
  const inputs: Input[] = [
    { name: 'file', label: 'File', control: 'file', isRequired: true, hint },
  ];

  return {
    title: 'Import users',
    intro: 'Everyone in the file is added. If any row has a fault, nobody is.',
    trail: [USER_LIST],
    blocks: [form({ inputs, button: 'Import', back: USER_LIST.route })],
  };
}

async function upload(visit: Visit): Promise<Done | Page> {
  const page = importPage(visit);
  const { file: bytes } = visit.req;
  if (!bytes?.length) throw new Invalid('choose a file that is not empty').about('file');

  const file = await readUsers(bytes).catch(blaming('file'));
  const { entities, faults, warnings } = await visit.services.importUsers(visit.caller, file);

  if (faults.length === 0) {
    return {
      goTo: USER_LIST.route,
      notice: [`users imported: ${entities.length}`, ...warnings].map(sentence).join(' '),
    };
  }

  visit.res.status(400);
  const list = table({
    title: 'Faults',
    text:
      faults.length > FAULTS_SHOWN ? `The first ${FAULTS_SHOWN} of ${faults.length}.` : undefined,
    columns: ['Where', 'Problem'],
    rows: { items: faults.slice(0, FAULTS_SHOWN) },
    cells: ({ place, problem }) => [capitalised(place), sentence(problem)],
    empty: '',
  });
  return {
    ...page,
    blocks: [
      note('Nobody was imported. Mend these, and send the file again.', 'danger'),
      list,
      ...page.blocks,
    ],
  };
}
