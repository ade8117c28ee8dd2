import { checking, Invalid } from '../errors.ts';
import { type JsonObject, quote } from '../json.ts';
import { splitUserId, USER, userId } from '../policy/names.ts';
import { checkName, type EntityRef } from './lookup.ts';
import type { Parts } from './parts.ts';

export const LOCAL_AUTH = 'agile-local';

/** A provider's name is a file name, a part of a URL and a part of every user id. */
export const AUTH_TYPE = /^[A-Za-z0-9][\w-]*$/;

/** A bare name means a local user. */
export function fullUserId(name: string): string {
  return splitUserId(name) ? name : userId({ userName: name, authType: LOCAL_AUTH });
}

export function newUserRef({ user_name: userName, auth_type: authType }: JsonObject): EntityRef {
  if (typeof userName !== 'string' || typeof authType !== 'string') {
    throw new Invalid('a user needs "user_name" and "auth_type", both as text');
  }

  checking('user_name', () => checkUserName(userName));
  if (!AUTH_TYPE.test(authType)) throw new Invalid(`${quote(authType)} is not a provider's name`);

  return { type: USER, id: userId({ userName, authType }) };
}

function checkUserName(name: string): void {
  checkName('user_name', name);
  if (name.includes('!@')) throw new Invalid('user_name cannot hold "!@"');
  if (name !== name.trim()) throw new Invalid('user_name cannot start or end with a space');
}

export function authTypeFault({ authTypes }: Parts, user: JsonObject): string | undefined {
  const authType = String(user.auth_type);
  if (authTypes.has(authType)) return undefined;

  return `the provider ${quote(authType)} is not enabled (enabled: ${[...authTypes.keys()].join(', ')})`;
}

export function passwordFault({ minPasswordLength }: Parts, password: string): string | undefined {
  const isShort = [...password.normalize('NFC')].length < minPasswordLength;
  return isShort ? `the password is shorter than ${minPasswordLength} characters` : undefined;
}
