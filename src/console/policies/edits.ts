// What each of the editor's buttons does to the draft.

import type { GroupView } from '../../directory/groups.ts';
import type { Form } from '../../http/body.ts';
import type { Locks } from '../../policy/lock.ts';
import { USER } from '../../policy/names.ts';
import { parsePolicy } from '../../policy/parse.ts';
import { jsonIn } from '../entities/controls.ts';
import type { Choice } from '../forms.ts';
import { groupLabel } from '../pickers.ts';
import type { DraftFlow, DraftLock } from './sentences.ts';
import { draftAsJson, draftOf } from './sentences.ts';

export interface Edited {
  flows: DraftFlow[];
  /** The id of the control that a keyboard goes on from. */
  focus?: string;
}

const use = (lock: string, ...args: string[]): DraftLock => ({ lock, args, not: false });
const reading = (...locks: DraftLock[]): DraftFlow => ({ op: 'read', locks });

/** Ready-made sets of readers. Each choice's value is its flows. */
export function presetsWith(groups: GroupView[]): Choice[] {
  const preset = (label: string, ...flows: DraftFlow[]): Choice => ({
    label,
    value: JSON.stringify(draftAsJson(flows)),
  });
  const owner = reading(use('isOwner'));

  return [
    preset('Its owner alone', owner),
    preset('Its owner and admins', owner, reading(use('attrEq', 'role', 'admin'))),
    preset('Every user', reading(use('hasType', USER))),
    ...groups.map(({ group_name: name, owner: of }) =>
      preset(
        `Its owner and the group ${groupLabel(name, of)}`,
        owner,
        reading(use('isGroupMember', name, of)),
      ),
    ),
  ];
}

/**
 * Undefined if nothing was asked for. A choice that was made but not yet added counts too, so
 * that a forgotten button cannot leave a rule more open than it looked.
 */
export function edited(flows: DraftFlow[], sent: Form, locks: Locks): Edited | undefined {
  const [verb, first = '', second] = (sent.do ?? '').split(' ');
  const rule = Number(first);
  const chosen = withChosenLocks(flows, sent);

  if (sent.preset) {
    const readers = draftOf(parsePolicy(jsonIn(sent.preset) ?? [], locks));
    return {
      flows: [...readers, ...chosen.flows.filter(({ op }) => op === 'write')],
      focus: 'preview',
    };
  }
  if (verb === 'add-rule') {
    const added: DraftFlow = {
      op: first === 'write' ? 'write' : 'read',
      locks: [use('hasType', USER)],
    };
    return { flows: [...chosen.flows, added], focus: `r${flows.length}.add` };
  }
  if (verb === 'remove-rule') {
    return { flows: chosen.flows.filter((_, at) => at !== rule), focus: `add-${flows[rule]?.op}` };
  }
  if (verb === 'remove-lock') {
    const without = (flow: DraftFlow): DraftFlow => ({
      ...flow,
      locks: flow.locks.filter((_, at) => at !== Number(second)),
    });
    return {
      flows: chosen.flows.map((flow, at) => (at === rule ? without(flow) : flow)),
      focus: `r${rule}.add`,
    };
  }
  return chosen.focus ? chosen : undefined;
}

function withChosenLocks(flows: DraftFlow[], sent: Form): Edited {
  let focus: string | undefined;

  const extended = flows.map((flow, at) => {
    const lock = sent[`r${at}.add`];
    if (!lock) return flow;

    focus = `r${at}.c${flow.locks.length}.not`;
    return { ...flow, locks: [...flow.locks, use(lock)] };
  });
  return { flows: extended, focus };
}
