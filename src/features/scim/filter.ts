import { errorMessage } from '../../errors.ts';
import type { Json, JsonObject, Scalar } from '../../json.ts';
import { asText, isObject, own, quote } from '../../json.ts';
import { foldName } from '../../policy/names.ts';
import { ScimError } from './errors.ts';
import { parse } from './filter.generated.ts';
import type { Attribute } from './schemas.ts';
import { resolvePath } from './schemas.ts';

type Comparison = 'eq' | 'ne' | 'co' | 'sw' | 'ew' | 'gt' | 'ge' | 'lt' | 'le';

export type Filter =
  | { op: 'and' | 'or'; parts: Filter[] }
  | { op: 'not'; filter: Filter }
  | { op: 'some'; path: string; filter: Filter }
  | { op: 'pr'; path: string }
  | { op: Comparison; path: string; value: Scalar };

export interface PatchPath {
  path: string;
  filter?: Filter;
  sub?: string;
}

const LONGEST_FILTER = 2000;
const MOST_BRACKETS = 32;

/** RFC 7643 §3.1: only these are compared with their case. */
const CASE_EXACT = ['id', 'externalId'];

function parsed<T>(text: string, startRule: string, scimType: string): T {
  if (text.length > LONGEST_FILTER || text.split(/[([]/).length - 1 > MOST_BRACKETS) {
    throw new ScimError(
      scimType,
      `a filter has at most ${LONGEST_FILTER} characters and ${MOST_BRACKETS} brackets`,
    );
  }

  try {
    return parse(text, { startRule });
  } catch (error) {
    throw new ScimError(scimType, `${quote(text)}: ${errorMessage(error)}`);
  }
}

export function parseFilter(text: string): Filter {
  return parsed(text, 'Filter', 'invalidFilter');
}

export function parsePatchPath(text: string): PatchPath {
  return parsed(text, 'PatchPath', 'invalidPath');
}

/** Throws for an attribute that the schema lacks, so that a typo is not taken for "no match". */
export function compileFilter(
  filter: Filter,
  attributes: Attribute[],
): (resource: Json) => boolean {
  if ('parts' in filter) {
    const tests = filter.parts.map((part) => compileFilter(part, attributes));
    return (resource) =>
      filter.op === 'and'
        ? tests.every((test) => test(resource))
        : tests.some((test) => test(resource));
  }
  if (filter.op === 'not') {
    const test = compileFilter(filter.filter, attributes);
    return (resource) => !test(resource);
  }

  const steps = resolvePath(attributes, filter.path);
  const last = steps?.at(-1);
  if (!steps || !last)
    throw new ScimError('invalidFilter', `there is no attribute ${quote(filter.path)}`);

  const valuesIn = (resource: Json): Json[] =>
    steps.reduce<Json[]>(
      (values, { name }) => values.flatMap((value) => own(value, name) ?? []),
      [resource],
    );

  if (filter.op === 'pr') return (resource) => valuesIn(resource).some((value) => value !== '');
  if (filter.op === 'some') {
    const test = compileFilter(filter.filter, last.subAttributes ?? []);
    return (resource) => valuesIn(resource).some(test);
  }

  const { op, value: wanted } = filter;
  const fold = (value: Json | undefined): string =>
    CASE_EXACT.includes(last.name) ? asText(value) : foldName(asText(value));
  const has = (resource: Json, how: Comparison): boolean =>
    valuesIn(resource).some((value) =>
      compare(how, fold(isObject(value) ? value.value : value), fold(wanted), last),
    );

  if (wanted === null) return (resource) => (valuesIn(resource).length === 0) === (op === 'eq');
  return (resource) => (op === 'ne' ? !has(resource, 'eq') : has(resource, op));
}

function compare(op: Comparison, actual: string, wanted: string, { type }: Attribute): boolean {
  if (op === 'co') return actual.includes(wanted);
  if (op === 'sw') return actual.startsWith(wanted);
  if (op === 'ew') return actual.endsWith(wanted);

  const order =
    type === 'dateTime'
      ? Date.parse(actual.toUpperCase()) - Date.parse(wanted.toUpperCase())
      : Number(actual > wanted) - Number(actual < wanted);
  return {
    eq: order === 0,
    ne: order !== 0,
    gt: order > 0,
    ge: order >= 0,
    lt: order < 0,
    le: order <= 0,
  }[op];
}

/** The values that whatever matches must have, by the attribute's own name. */
export function equalitiesIn(filter: Filter | undefined, attributes: Attribute[]): JsonObject {
  if (filter?.op === 'and')
    return Object.assign({}, ...filter.parts.map((part) => equalitiesIn(part, attributes)));
  if (filter?.op !== 'eq' || filter.value === null) return {};

  const [attribute, below] = resolvePath(attributes, filter.path) ?? [];
  return attribute && !below ? { [attribute.name]: filter.value } : {};
}
