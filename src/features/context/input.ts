import { checkName } from '../../directory/lookup.ts';
import { checking, Invalid } from '../../errors.ts';
import type { Json, JsonObject } from '../../json.ts';
import { isObject, own, rejectUnknownKeys } from '../../json.ts';

// Typed reads of what a body holds.

export function nameIn(given: JsonObject, key: string): string {
  const value = own(given, key);
  if (typeof value !== 'string') throw new Invalid(`"${key}" is needed, as text`).about(key);

  checking(key, () => checkName(`"${key}"`, value));
  return value;
}

/** Empty if it is left out. */
export function optionalNameIn(given: JsonObject, key: string): string {
  return (own(given, key) ?? '') === '' ? '' : nameIn(given, key);
}

export function objectIn(given: JsonObject, key: string, allowed: string[]): JsonObject {
  const value = own(given, key);
  if (!isObject(value))
    throw new Invalid(`"${key}" is needed, as an object with ${allowed.join(', ')}`);

  rejectUnknownKeys(value, allowed);
  return value;
}

export function listIn(given: JsonObject, key: string, least: 0 | 1, most: number): Json[] {
  const value = own(given, key) ?? [];

  if (Array.isArray(value) && value.length >= least && value.length <= most) return value;
  throw new Invalid(`"${key}" must be a list of ${least} to ${most}`);
}

export function objectsIn(
  given: JsonObject,
  key: string,
  least: 0 | 1,
  most: number,
): JsonObject[] {
  const list = listIn(given, key, least, most);

  if (list.every(isObject)) return list;
  throw new Invalid(`"${key}" must hold objects`);
}
