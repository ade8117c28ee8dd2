import type { Preview, Shift } from '../../directory/access-surveys.ts';
import type { Json } from '../../json.ts';
import { limits } from '../../limits.ts';
import { compilePolicy } from '../../policy/compile.ts';
import type { Operation } from '../../policy/context.ts';
import { USER } from '../../policy/names.ts';
import { parsePolicy } from '../../policy/parse.ts';
import { capitalised, kindOf, shortId } from '../names.ts';
import type { Page, Text } from '../page.ts';
import { facts, note, table } from '../page.ts';
import type { Visit } from '../visit.ts';
import { audienceOf } from './audience.ts';

type Verbs = Partial<Record<Operation, string>>;

const COVERAGE: Record<Preview['covers'], string> = {
  everyone: 'Every user and device that you can see was checked, as of now.',
  'the first callers': `Only the first ${limits.previewedPerType} users, devices and sensors were checked.`,
  you: 'Only its owner or an admin sees what changes for other people.',
};

const SHOWN_CHANGES = 100;

/** Signing in is checked as a read, and nothing checks a write of it. */
export function verbsFor(field: string): Verbs {
  return field === 'actions.login' ? { read: 'sign in' } : { read: 'read', write: 'write' };
}

/** With nothing `written`, the entity's own policy would be removed. */
export function previewBlocks(
  visit: Visit,
  field: string,
  written: Json | undefined,
  { changes, covers }: Preview,
): Page['blocks'] {
  const { locks } = visit.directory.policyAdmin;
  const verbs = verbsFor(field);
  const policy =
    written === undefined
      ? undefined
      : compilePolicy(parsePolicy(written, locks), locks, { field, source: 'entity' });

  // Gains come first, since those are what a long list must not bury.
  const shifts = changes
    .filter(({ method }) => verbs[method])
    .toSorted((a, b) => Number(b.change === 'gains') - Number(a.change === 'gains'));
  const locksHerOut = shifts.some(
    ({ type, id, change }) => type === USER && id === visit.caller.id && change === 'loses',
  );
  const more =
    shifts.length > SHOWN_CHANGES ? ` These are ${SHOWN_CHANGES} of ${shifts.length} changes.` : '';
  const buttons = {
    view: 'policy-save',
    json: written === undefined ? undefined : JSON.stringify(written),
  };

  return [
    locksHerOut && note('You would lose access yourself.', 'warning'),
    policy
      ? facts({
          title: 'The new policy',
          facts: (['read', 'write'] as const).map(
            (op) =>
              verbs[op] !== undefined && {
                label: `May ${verbs[op]}`,
                value: audienceOf(policy[op]),
              },
          ),
        })
      : note(
          'This entity’s own policy is removed, and the one above it or in the configuration applies again.',
        ),
    table({
      title: 'Who gains or loses access',
      text: COVERAGE[covers] + more,
      columns: ['Who', 'Kind', 'Change'],
      rows: { items: shifts.slice(0, SHOWN_CHANGES) },
      cells: (shift) => [
        shortId(shift),
        capitalised(kindOf(shift.type)),
        { ...changeOf(shift, verbs), note: shift.client && `through the app ${shift.client}` },
      ],
      empty: 'Nobody gains or loses access.',
    }),
    buttons,
  ];
}

function changeOf({ change, method }: Shift, verbs: Verbs): Text {
  if (change === 'undecided')
    return { text: `Whether it may ${verbs[method]} is hidden from you`, look: 'warning' };
  return change === 'gains'
    ? { text: `May now ${verbs[method]}`, look: 'good' }
    : { text: `May no longer ${verbs[method]}`, look: 'danger' };
}
