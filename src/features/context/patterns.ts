// Compiles the regular expressions of requests. They use RE2, which matches in linear time, because
// any caller may send one.

import { LRUCache } from 'lru-cache';
import type { RE2JS } from 're2js';
import { errorMessage, Invalid, mustLoad, quote } from '../../base/index.ts';
import type { Lookup } from '../../directory/records/index.ts';
import { contextLimits } from './records.ts';

class PatternCache {
  readonly compiled = new LRUCache<string, RE2JS>({
    maxSize: 200 * contextLimits.patternSize,
    sizeCalculation: (pattern) => 50 + pattern.programSize(),
  });
}

/** Compiles a pattern, or takes it from the cache. Throws `Invalid` if it is malformed or too costly. */
export async function compiledPattern({ source }: Lookup, text: string): Promise<RE2JS> {
  const { compiled } = source.caches.get(PatternCache);
  const pattern = compiled.get(text) ?? (await compile(text));

  compiled.set(text, pattern);
  return pattern;
}

async function compile(text: string): Promise<RE2JS> {
  const { RE2JS } = await mustLoad(import('re2js'));
  let pattern: RE2JS;

  try {
    pattern = RE2JS.compile(text);
  } catch (error) {
    throw new Invalid(`the pattern ${quote(text)} is not valid: ${errorMessage(error)}`);
  }

  if (pattern.programSize() > contextLimits.patternSize)
    throw new Invalid(
      `the pattern ${quote(text)} repeats too much: it may take ${contextLimits.patternSize} steps a character`,
    );
  return pattern;
}
