import { InvalidArgumentError } from 'commander';
import type { JsonObject } from '../json.ts';
import { jsonOrText } from '../json.ts';

/** Gathers a repeated `name=value` option. A value that is not JSON is text. */
export function gatherAssignment(written: string, earlier: JsonObject = {}): JsonObject {
  const [, name, value] = /^([^=]+)=(.*)$/s.exec(written) ?? [];
  if (name === undefined || value === undefined)
    throw new InvalidArgumentError('Write it as name=value.');

  return { ...earlier, [name]: jsonOrText(value) };
}
