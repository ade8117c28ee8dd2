import { Invalid } from '../errors.ts';
import type { Json } from '../json.ts';
import type { Context, Fact, Reliance } from './context.ts';

/** True is open and false is closed. Undefined is unknown, which denies even under `not`. */
export type LockState = boolean | undefined;

/** How the console's policy editor offers a lock. Both phrases complete "anyone who …". */
export interface Wording {
  is: string;
  isNot: string;
  /** A label for each argument. */
  inputs?: string[];
  /** Lets one choice from a list stand for all of the arguments. */
  picker?: 'caller' | 'client' | 'group' | 'type';
}

export interface Lock<Args = unknown> {
  wording?: Wording;
  /** Set if it needs no more of a caller than the attributes that she shows. Any other is unknown for an anonymous caller. */
  needsNoName?: boolean;
  /** Checks the arguments as a policy writes them. Throws to refuse the policy. */
  args(written: readonly Json[]): Args;
  /** Completes "the caller …". */
  describe(args: Args): string;
  /** The facts to load. The test finds each in `context.facts`, under the same object. */
  needs?(args: Args): Fact[];
  /** The attributes that it reads, so that it reveals them to nobody who cannot read them. */
  restsOn?(args: Args): Reliance[];
  compile(args: Args): (context: Context) => LockState;
}

export type Locks = ReadonlyMap<string, Lock>;

export function defineLock<Args>(lock: Lock<Args>): Lock<Args> {
  return lock;
}

/** One non-empty string for each of `names`, in order. */
export function textArguments<Name extends string>(
  written: readonly Json[],
  ...names: Name[]
): Record<Name, string> {
  if (written.length !== names.length || !written.every((arg) => arg && typeof arg === 'string')) {
    const expected = names.length === 0 ? 'no arguments' : `[${names.join(', ')}] as text`;
    throw new Invalid(`takes ${expected}`);
  }
  return Object.fromEntries(names.map((name, at) => [name, written[at]])) as Record<Name, string>;
}
