import { errorMessage, Invalid } from './errors.ts';
import { limits } from './limits.ts';

export type Scalar = string | number | boolean | null;
export type Json = Scalar | Json[] | JsonObject;
export interface JsonObject {
  [name: string]: Json;
}

export function isObject(value: unknown): value is JsonObject {
  return typeof value === 'object' && value !== null && !Array.isArray(value);
}

export function isScalar(value: unknown): value is Scalar {
  return value === null || ['string', 'number', 'boolean'].includes(typeof value);
}

/** Reads a member by a name from outside, for which `constructor` is a name like any other. */
export function own(value: Json | undefined, name: string): Json | undefined {
  return isObject(value) && Object.hasOwn(value, name) ? value[name] : undefined;
}

/** Refuses what could not be stored and given back as it came. */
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

export function jsonBytes(value: object): number {
  return Buffer.byteLength(JSON.stringify(value));
}

/** Users' text inside a message: on one line, and short. */
export function quote(text: string): string {
  return JSON.stringify(text.length > 80 ? `${text.slice(0, 80)}…` : text);
}

// A misspelt key would otherwise pass for one left out: a flow without "locks" is open to everyone.
export function rejectUnknownKeys(value: JsonObject, allowed: string[]): void {
  const unknown = Object.keys(value).find((key) => !allowed.includes(key));
  if (unknown !== undefined) {
    throw new Invalid(`${quote(unknown)} is not known here (allowed: ${allowed.join(', ')})`);
  }
}

/** `String` throws on an object that has a member named toString. */
export function asText(value: Json | undefined): string {
  return typeof value === 'string' ? value : (JSON.stringify(value) ?? '');
}

export function jsonOrText(text: string): Json {
  try {
    return JSON.parse(text);
  } catch {
    return text;
  }
}

export function parseJson(text: string, what: string): Json {
  try {
    return JSON.parse(text);
  } catch (error) {
    // Node's message can quote the text, which may hold a secret.
    const [position = ''] = / at position \d+/.exec(errorMessage(error)) ?? [];
    throw new Invalid(`${what} is not valid JSON${position}`);
  }
}
