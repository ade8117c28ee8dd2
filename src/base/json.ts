// Types for JSON values, and functions for reading JSON that comes from outside.

import { errorMessage, Invalid } from './errors.ts';
import { limits } from './limits.ts';

/** A JSON value that is not an array or an object. */
export type Scalar = string | number | boolean | null;
/** Any value that JSON can express. */
export type Json = Scalar | Json[] | JsonObject;
/** A JSON object, with members of any name. */
export interface JsonObject {
  [name: string]: Json;
}

/** Whether the value is an object, and not null or an array. */
export function isObject(value: unknown): value is JsonObject {
  return typeof value === 'object' && value !== null && !Array.isArray(value);
}

/** Whether the value is a string, a number, a boolean or null. */
export function isScalar(value: unknown): value is Scalar {
  const type = typeof value;
  return value === null || type === 'string' || type === 'number' || type === 'boolean';
}

/**
 * Reads an object's own member, so that a name from outside, such as `constructor`, cannot reach
 * the prototype. Returns undefined if the value is not an object.
 */
export function ownMember(value: Json | undefined, name: string): Json | undefined {
  return isObject(value) && Object.hasOwn(value, name) ? value[name] : undefined;
}

/**
 * Throws `Invalid` unless the value can be stored and read back unchanged. It rejects infinite
 * numbers, deep nesting and members named `__proto__`.
 */
export function assertStorable(value: Json, depth = 1): void {
  if (typeof value === 'number' && !Number.isFinite(value)) {
    throw new Invalid('a number is too large for JSON');
  }
  if (isScalar(value)) return;

  if (depth > limits.jsonDepth) {
    throw new Invalid(`JSON is nested deeper than the limit of ${limits.jsonDepth} levels`);
  }
  if (Object.hasOwn(value, '__proto__')) throw new Invalid('"__proto__" cannot be used as a name');

  for (const member of Object.values(value)) assertStorable(member, depth + 1);
}

/** The size of the value in bytes, when it is written as JSON. */
export function jsonBytes(value: object | Json): number {
  return Buffer.byteLength(JSON.stringify(value));
}

/**
 * Quotes a user's text for use in a message. The result is on one line, and long text is cut short.
 */
export function quote(text: string): string {
  return JSON.stringify(text.length > 80 ? `${text.slice(0, 80)}…` : text);
}

/**
 * Throws `Invalid` if the object has a key that is not in `allowed`. A misspelt key would otherwise
 * count as left out, and a flow without "locks" is open to everyone.
 */
export function rejectUnknownKeys(value: JsonObject, allowed: string[]): void {
  const unknown = Object.keys(value).find((key) => !allowed.includes(key));
  if (unknown !== undefined) {
    throw new Invalid(`${quote(unknown)} is not known here (allowed: ${allowed.join(', ')})`);
  }
}

/**
 * Returns a string unchanged, any other value as JSON, and undefined as ''. Use this instead of
 * `String`, which throws on an object that has a member named toString.
 */
export function asText(value: Json | undefined): string {
  return typeof value === 'string' ? value : (JSON.stringify(value) ?? '');
}

/** Parses the text as JSON, or returns the text itself if it is not JSON. */
export function jsonOrText(text: string): Json {
  try {
    return JSON.parse(text);
  } catch {
    return text;
  }
}

/** Parses the text as JSON, or throws `Invalid` with a message that calls the text `what`. */
export function parseJson(text: string, what: string): Json {
  try {
    return JSON.parse(text);
  } catch (error) {
    // Node's message can quote the text, which may hold a secret.
    const [position = ''] = / at position \d+/.exec(errorMessage(error)) ?? [];
    throw new Invalid(`${what} is not valid JSON${position}`);
  }
}
