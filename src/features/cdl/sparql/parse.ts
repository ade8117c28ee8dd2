import type { Pattern, SparqlQuery, Term, Triple } from 'sparqljs';
import { errorMessage, Invalid } from '../../../errors.ts';
import { quote } from '../../../json.ts';

const WKI = 'urn:lockgate:cdl:';
export const RDF_TYPE = 'http://www.w3.org/1999/02/22-rdf-syntax-ns#type';

/** A variable, or else an element's name. `rdf:type` goes by its whole IRI. */
export type Node = { variable: string } | { name: string };

export type TriplePattern = Record<'subject' | 'predicate' | 'object', Node>;

export interface SparqlQuestion {
  /** Absent for ASK. */
  variables?: string[];
  patterns: TriplePattern[];
  isDistinct: boolean;
  offset: number;
  limit: number;
  /** What `wki:` stands for. */
  namespace: string;
}

const LONGEST_QUERY = 16 * 1024;
const MOST_PATTERNS = 32;
/** The parser's time grows steeply with nesting. No more of them can be nested than there are. */
const MOST_BRACKETS = 100;
const CLAUSES = {
  from: 'FROM',
  group: 'GROUP BY',
  having: 'HAVING',
  order: 'ORDER BY',
  values: 'VALUES',
};

function unsupported(what: string): Invalid {
  return new Invalid(
    `${what} is not supported; a query is a SELECT or an ASK over plain triple patterns`,
  );
}

export async function parseSparql(text: string): Promise<SparqlQuestion> {
  const query = await parsed(text);
  if (query.type !== 'query') throw new Invalid('this endpoint is read-only');
  if (query.queryType !== 'SELECT' && query.queryType !== 'ASK') throw unsupported(query.queryType);

  const [, clause] = Object.entries(CLAUSES).find(([name]) => name in query) ?? [];
  if (clause) throw unsupported(clause);

  const namespace = query.prefixes.wki ?? WKI;
  const patterns = (query.where ?? [])
    .flatMap(triplesOf)
    .map(({ subject, predicate, object }): TriplePattern => {
      if (!('termType' in predicate)) throw unsupported('a property path');
      return {
        subject: nodeOf(subject, namespace),
        predicate: nodeOf(predicate, namespace),
        object: nodeOf(object, namespace),
      };
    });
  if (patterns.length > MOST_PATTERNS)
    throw new Invalid(`a query has at most ${MOST_PATTERNS} triple patterns`);

  if (query.queryType === 'ASK')
    return { patterns, namespace, isDistinct: false, offset: 0, limit: 1 };

  const all = patterns
    .flatMap((pattern) => Object.values(pattern))
    .flatMap((node) =>
      'variable' in node && !node.variable.startsWith('_:') ? node.variable : [],
    );
  const variables = query.variables.flatMap((selected) => {
    if ('expression' in selected) throw unsupported('an expression');
    return selected.termType === 'Wildcard' ? [...new Set(all)] : selected.value;
  });

  return {
    variables,
    patterns,
    namespace,
    isDistinct: query.distinct ?? false,
    offset: query.offset ?? 0,
    limit: query.limit ?? Infinity,
  };
}

async function parsed(text: string): Promise<SparqlQuery> {
  if (!text.trim())
    throw new Invalid('this needs a query, as the parameter "query" or as the body');
  if (text.length > LONGEST_QUERY)
    throw new Invalid(`a query has at most ${LONGEST_QUERY} characters`);
  if (text.split(/[{([]|<</).length - 1 > MOST_BRACKETS)
    throw new Invalid(`a query has at most ${MOST_BRACKETS} opening brackets`);

  const { Parser } = (await import('sparqljs')).default;

  try {
    return new Parser({ prefixes: { rdf: RDF_TYPE.slice(0, -'type'.length), wki: WKI } }).parse(
      text,
    );
  } catch (error) {
    throw new Invalid(`the query is not valid SPARQL: ${errorMessage(error).slice(0, 300)}`);
  }
}

function triplesOf(pattern: Pattern): Triple[] {
  if (pattern.type === 'bgp') return pattern.triples;
  if (pattern.type === 'group') return pattern.patterns.flatMap(triplesOf);

  throw unsupported(pattern.type === 'query' ? 'a subquery' : pattern.type.toUpperCase());
}

function nodeOf({ termType, value }: Term, namespace: string): Node {
  if (termType === 'Variable') return { variable: value };
  if (termType === 'BlankNode') return { variable: `_:${value}` };
  if (termType === 'Literal' || !value.startsWith(namespace) || value === RDF_TYPE)
    return { name: value };

  try {
    return { name: decodeURIComponent(value.slice(namespace.length).replaceAll('\\', '')) };
  } catch {
    throw new Invalid(`${quote(value)} is not valid percent-encoded UTF-8`);
  }
}
