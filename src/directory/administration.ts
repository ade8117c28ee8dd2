import { Forbidden } from '../errors.ts';
import type { Caller } from '../policy/context.ts';
import { isAdmin } from '../policy/context.ts';
import { changeAs, type Work } from './changes.ts';
import { asOperator } from './operator.ts';
import type { Parts } from './parts.ts';
import type { Requester } from './requester.ts';
import { requireScope } from './scopes.ts';

/** Stands for whoever holds the data directory, where a caller would be. */
export const OPERATOR = Symbol('operator');

export type Administrator = Requester | typeof OPERATOR;

export function requireAdmin(caller: Caller): void {
  requireScope(caller, 'manage');
  if (!isAdmin(caller)) throw new Forbidden('only an admin may do this');
}

/** Runs what only an admin or the operator may do, in one transaction. */
export function asAdmin<R>(
  parts: Parts,
  who: Administrator,
  event: string,
  change: (work: Work) => Promise<R>,
): Promise<R> {
  if (who === OPERATOR) return asOperator(parts, change);

  return changeAs(parts, who, event, (work) => {
    requireAdmin(work.caller);

    return change(work);
  });
}
