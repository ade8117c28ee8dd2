import { LRUCache } from 'lru-cache';
import type { RE2JS } from 're2js';
import type { Lookup } from '../../directory/lookup.ts';
import type { Parts } from '../../directory/parts.ts';
import { errorMessage, Invalid } from '../../errors.ts';
import { quote } from '../../json.ts';
import type { ContextEntity } from './entities.ts';
import { contextNamed } from './entities.ts';
import { contextLimits, contextRecords, SENSOR } from './records.ts';

/** Picks entities by id, or by a pattern that is looked for in it. An empty type is any type. */
export interface Selector {
  id: string;
  type: string;
  isPattern: boolean;
}

export type Matcher = (entity: { id: string; type: string }) => boolean;

/** Patterns are RE2's, which match in linear time. */
class Patterns {
  readonly #compiled = new LRUCache<string, RE2JS>({
    maxSize: 200 * contextLimits.patternSize,
    sizeCalculation: (pattern) => 50 + pattern.programSize(),
  });

  async matcherFor(selectors: Selector[]): Promise<Matcher> {
    const tests: Matcher[] = [];

    for (const { id, type, isPattern } of selectors) {
      const pattern = isPattern ? await this.#compile(id) : undefined;
      tests.push(
        (entity) =>
          isOfType(entity, type) &&
          (pattern ? pattern.matcher(entity.id).find() : entity.id === id),
      );
    }
    return (entity) => tests.some((test) => test(entity));
  }

  async #compile(text: string): Promise<RE2JS> {
    const pattern = this.#compiled.get(text) ?? (await compile(text));
    this.#compiled.set(text, pattern);
    return pattern;
  }
}

async function compile(text: string): Promise<RE2JS> {
  const { RE2JS } = await import('re2js');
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

export function isOfType(entity: { type: string }, type: string): boolean {
  return type === '' || entity.type === type;
}

export function matcherFor(parts: Parts, selectors: Selector[]): Promise<Matcher> {
  return parts.shared.get(Patterns, parts).matcherFor(selectors);
}

/** In the caller's place, each once, in the order of their ids. */
export async function* selected(
  lookup: Lookup,
  selectors: Selector[],
  afterId?: string,
): AsyncIterable<ContextEntity> {
  const matches = await matcherFor(lookup.parts, selectors);

  if (!selectors.some(({ isPattern }) => isPattern)) {
    for (const id of new Set(selectors.map((selector) => selector.id).sort())) {
      const found = await contextNamed(lookup, id);
      if (found && matches(found.record)) yield found;
    }
    return;
  }

  const [type = '', otherType] = new Set(selectors.map((selector) => selector.type));
  const place = [lookup.domain, lookup.namespaceOf(SENSOR)];
  const range =
    type && otherType === undefined
      ? { index: 'type', prefix: [...place, type] }
      : { index: 'name', prefix: place };

  for await (const record of lookup.reader.scan(contextRecords, {
    ...range,
    after: afterId ? [afterId] : undefined,
  })) {
    const entity = matches(record) && (await lookup.withUid(record.uid));
    if (entity) yield { entity, record };
  }
}
