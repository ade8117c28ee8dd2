// Parses the part of SPARQL that Lockgate supports: SELECT and ASK over plain triple patterns.

import type { Query, SparqlQuery, Term, TermLiteral } from '@traqula/rules-sparql-1-1';
import { errorMessage, Invalid, mustLoad, quote } from '../../../base/index.ts';
import { Iris, malformed, RDF } from './iris.ts';
import { isImplied, triplesOf, unsupported } from './triples.ts';

export const RDF_TYPE = `${RDF}type`;

/** A variable, or an element's name. The name of `rdf:type` is its whole IRI. */
export type PatternNode = { variable: string } | { name: string };

export type TriplePattern = Record<'subject' | 'predicate' | 'object', PatternNode>;

export interface PatternQuery {
  /** The selected variables. Absent for an ASK query. */
  variables?: string[];
  patterns: TriplePattern[];
  isDistinct: boolean;
  offset: number;
  limit: number;
  /** What the prefix `wki:` stands for in this query. */
  namespace: string;
}

const LONGEST_QUERY = 16 * 1024;
const MOST_PATTERNS = 32;
/** The parser calls itself for each level of nesting. Limiting the brackets also limits their depth. */
const MOST_BRACKETS = 100;

/** Parses a query. Throws `Invalid` if it is malformed, too large, or uses anything unsupported. */
export async function parseSparql(text: string): Promise<PatternQuery> {
  const query = await parseWithinLimits(text);
  if (query.type !== 'query') throw new Invalid('this endpoint is read-only');
  if (query.subType !== 'select' && query.subType !== 'ask')
    throw unsupported(query.subType.toUpperCase());
  refuseUnsupportedClauses(query);

  const iris = new Iris(query.context);
  const { namespace } = iris;
  const patterns = triplesOf(query.where).map(({ subject, predicate, object }) => ({
    subject: nodeOf(subject, iris),
    predicate: nodeOf(predicate, iris),
    object: nodeOf(object, iris),
  }));
  if (patterns.length > MOST_PATTERNS)
    throw new Invalid(`a query has at most ${MOST_PATTERNS} triple patterns`);

  if (query.subType === 'ask')
    return { patterns, namespace, isDistinct: false, offset: 0, limit: 1 };

  const all = patterns
    .flatMap((pattern) => Object.values(pattern))
    .flatMap((node) =>
      'variable' in node && !node.variable.startsWith('_:') ? node.variable : [],
    );
  const variables = query.variables.flatMap((selected) => {
    if ('expression' in selected) throw unsupported('an expression');
    return selected.type === 'wildcard' ? [...new Set(all)] : selected.value;
  });
  const repeated = variables.find((name, at) => variables.indexOf(name) !== at);
  if (repeated) throw malformed(`the variable ${quote(repeated)} is selected twice`);

  const { offset = 0, limit = Infinity } = query.solutionModifiers.limitOffset ?? {};
  return {
    variables,
    patterns,
    namespace,
    isDistinct: query.distinct ?? false,
    offset,
    limit,
  };
}

async function parseWithinLimits(text: string): Promise<SparqlQuery> {
  if (!text.trim())
    throw new Invalid('this needs a query, as the parameter "query" or as the body');
  if (text.length > LONGEST_QUERY)
    throw new Invalid(`a query has at most ${LONGEST_QUERY} characters`);
  if (text.split(/[{([]|<</).length - 1 > MOST_BRACKETS)
    throw new Invalid(`a query has at most ${MOST_BRACKETS} opening brackets`);

  const { syntaxTreeOf } = await mustLoad(import('./syntax.ts'));

  try {
    return syntaxTreeOf(text);
  } catch (error) {
    if (error instanceof RangeError) throw new Invalid('the query is nested too deeply');
    throw malformed(errorMessage(error).slice(0, 300));
  }
}

function refuseUnsupportedClauses({ datasets, solutionModifiers, values }: Query): void {
  if (datasets.clauses.length > 0) throw unsupported('FROM');
  if (solutionModifiers.group) throw unsupported('GROUP BY');
  if (solutionModifiers.having) throw unsupported('HAVING');
  if (solutionModifiers.order) throw unsupported('ORDER BY');
  if (values) throw unsupported('VALUES');
}

function nodeOf(term: Term, iris: Iris): PatternNode {
  if (term.subType === 'variable') return { variable: term.value };
  if (term.subType === 'blankNode') return { variable: `_:${term.label}` };
  if (term.subType === 'literal') return { name: textOf(term, iris) };

  const { namespace } = iris;
  const value = iris.expand(term);
  if (!value.startsWith(namespace) || value === RDF_TYPE) return { name: value };

  try {
    return { name: decodeURIComponent(value.slice(namespace.length).replaceAll('\\', '')) };
  } catch {
    throw new Invalid(`${quote(value)} is not valid percent-encoded UTF-8`);
  }
}

/** The name that a literal stands for. A bare number loses its plus sign, and `1E3` is `1e3`. */
function textOf({ value, langOrIri: type }: TermLiteral, iris: Iris): string {
  if (typeof type !== 'object') return value;
  if (isImplied(type)) return value.replace(/^\+/, '').toLowerCase();

  // The type plays no part in matching, but its prefix must be declared like any other.
  iris.expand(type);
  return value;
}
