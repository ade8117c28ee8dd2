import { asText } from '../../json.ts';

// A policy's flows as the inputs of a form, and back.

import type { Form } from '../../http/body.ts';
import type { Json, JsonObject } from '../../json.ts';
import { isScalar, jsonOrText } from '../../json.ts';
import type { Operation } from '../../policy/context.ts';
import type { Locks, Wording } from '../../policy/lock.ts';
import { CLIENT, DEVICE_TYPES, USER } from '../../policy/names.ts';
import type { Flow } from '../../policy/parse.ts';
import type { Choice, Input } from '../forms.ts';
import { kindOf } from '../names.ts';
import type { fewGroups } from '../pickers.ts';
import { entityLabel, fewEntities, groupLabel } from '../pickers.ts';
import type { Visit } from '../visit.ts';

export interface DraftLock {
  lock: string;
  args: Json[];
  not: boolean;
}

export interface DraftFlow {
  op: Operation;
  locks: DraftLock[];
}

export type Pickers = Partial<Record<NonNullable<Wording['picker']>, Choice[]>>;

/** One lock as a part of a sentence. Each argument is a picker's choice, a text, or part of JSON. */
interface Phrase extends Pick<Wording, 'is' | 'isNot'> {
  name: string;
  lock: string;
  not: boolean;
  inputs: Input[];
}

export function draftOf(flows: readonly Flow[]): DraftFlow[] {
  return flows.map(({ op, locks }) => ({
    op,
    locks: locks.map(({ lock, args, not }) => ({ lock, args, not })),
  }));
}

/** As a person would write it. */
export function draftAsJson(flows: DraftFlow[]): Json {
  const written = ({ lock, args, not }: DraftLock): JsonObject => ({
    lock,
    ...(args.length > 0 && { args }),
    ...(not && { not }),
  });
  return flows.map(({ op, locks }) => ({ op, locks: locks.map(written) }));
}

export function wordingOf(locks: Locks, name: string): Wording {
  return locks.get(name)?.wording ?? { is: `passes ${name}`, isNot: `fails ${name}` };
}

export function phraseOf(
  { lock, args, not }: DraftLock,
  name: string,
  locks: Locks,
  pickers: Pickers,
): Phrase {
  const { is, isNot, inputs: labels = [], picker } = wordingOf(locks, lock);
  const choices = picker && pickers[picker];
  const value = JSON.stringify(args);
  const phrase = { name, lock, not, is, isNot };

  if (choices) {
    const stored = choices.some((choice) => choice.value === value)
      ? []
      : [{ value, label: args.map(asText).join(', ') || 'Choose…' }];
    return {
      ...phrase,
      inputs: [
        { name: `${name}.args`, label: labels[0] ?? '', choices: [...stored, ...choices], value },
      ],
    };
  }

  const isPlain = (arg: Json): boolean => isScalar(arg) && !/[\r\n]/.test(String(arg));
  if (locks.get(lock)?.wording && [0, labels.length].includes(args.length) && args.every(isPlain)) {
    return {
      ...phrase,
      inputs: labels.map((label, at) => ({
        name: `${name}.arg${at}`,
        label,
        value: at < args.length ? String(args[at]) : '',
      })),
    };
  }
  return {
    ...phrase,
    inputs: [{ name: `${name}.args`, label: 'Arguments, as JSON', value, isCode: true }],
  };
}

export function flowsIn(sent: Form): DraftFlow[] {
  return numbered(sent, (at) => `r${at}`, '.op').map((rule) => ({
    op: sent[`${rule}.op`] === 'write' ? 'write' : 'read',
    locks: numbered(sent, (at) => `${rule}.c${at}`, '.lock').map((name) => ({
      lock: sent[`${name}.lock`] ?? '',
      not: sent[`${name}.not`] === 'true',
      args: argsIn(sent, name),
    })),
  }));
}

/** What is no JSON list stays as it was typed, and the lock then says what it takes. */
function argsIn(sent: Form, name: string): Json[] {
  const whole = sent[`${name}.args`];
  if (whole === undefined)
    return numbered(sent, (at) => `${name}.arg${at}`).map((field) => sent[field] ?? '');

  const args = jsonOrText(whole);
  return Array.isArray(args) ? args : [args];
}

function numbered(sent: Form, nameAt: (at: number) => string, suffix = ''): string[] {
  const names: string[] = [];
  while (sent[nameAt(names.length) + suffix] !== undefined) names.push(nameAt(names.length));
  return names;
}

export async function pickersFor(
  visit: Visit,
  groups: Awaited<ReturnType<typeof fewGroups>>,
): Promise<Pickers> {
  const choice = (label: string, ...args: string[]): Choice => ({
    label,
    value: JSON.stringify(args),
  });
  const callers = await fewEntities(visit, [USER, ...DEVICE_TYPES]);
  const clients = await fewEntities(visit, [CLIENT]);

  return {
    type: [USER, ...DEVICE_TYPES].map((type) => choice(kindOf(type), type)),
    caller: callers?.map((caller) =>
      choice(entityLabel(caller), caller.type === USER ? caller.id : `${caller.type}/${caller.id}`),
    ),
    client: clients?.map((client) => choice(entityLabel(client), client.id)),
    group: groups.isAll
      ? groups.groups.map(({ group_name, owner }) =>
          choice(groupLabel(group_name, owner), group_name, owner),
        )
      : undefined,
  };
}
