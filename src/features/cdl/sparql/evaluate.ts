import { isDeepStrictEqual } from 'node:util';
import { Invalid } from '../../../errors.ts';
import { quote } from '../../../json.ts';
import { grantingCondition } from '../model/decide.ts';
import type { World } from '../model/world.ts';
import type { Node, SparqlQuestion, TriplePattern } from './parse.ts';
import { RDF_TYPE } from './parse.ts';

// The model as triples: `rdf:type` for a set's elements, a predicate for each relation's stated
// links, and an access situation for any allocation.

type Binding = ReadonlyMap<string, string | boolean>;
type Found = [subject: string, predicate: string, object: string];

interface Situation {
  allocated: [set: string, element: Node][];
  verdicts: Node[];
}

const MOST_ROWS = 10_000;
const MOST_STEPS = 200_000;
const VERDICTS = ['isGranted', 'granted'];

/** In the form of the SPARQL 1.1 Query Results JSON Format. */
export function evaluateSparql(world: World, question: SparqlQuestion): object {
  const { variables, isDistinct, offset, limit, namespace } = question;
  const rows: object[] = [];
  const seen = new Set<string>();
  let skipped = 0;

  for (const binding of limit > 0 ? new Solver(world, question.patterns).solutions() : []) {
    const row = Object.fromEntries(
      (variables ?? []).flatMap((name) =>
        binding.has(name) ? [[name, termOf(binding.get(name) ?? '', namespace)]] : [],
      ),
    );
    const key = isDistinct ? JSON.stringify(row) : undefined;

    if (key && seen.size === seen.add(key).size) continue;
    if (skipped++ < offset) continue;
    if (rows.push(row) > MOST_ROWS)
      throw new Invalid(`an answer has at most ${MOST_ROWS} rows; add LIMIT and OFFSET`);
    if (rows.length >= limit) break;
  }

  return variables
    ? { head: { vars: variables }, results: { bindings: rows } }
    : { head: {}, boolean: rows.length > 0 };
}

function termOf(value: string | boolean, namespace: string): object {
  if (typeof value === 'boolean')
    return {
      type: 'literal',
      value: String(value),
      datatype: 'http://www.w3.org/2001/XMLSchema#boolean',
    };
  return { type: 'uri', value: namespace + encodeURIComponent(value) };
}

function nameIn(node: Node, binding: Binding): string | undefined {
  return 'name' in node ? node.name : binding.get(node.variable)?.toString();
}

/** Undefined if the node already stands for something else. */
function bound(
  binding: Binding | undefined,
  node: Node,
  value: string | boolean,
): Binding | undefined {
  const known = binding && nameIn(node, binding);
  if (known !== undefined) return known === String(value) ? binding : undefined;

  return binding && 'variable' in node ? new Map(binding).set(node.variable, value) : undefined;
}

class Solver {
  readonly #facts: TriplePattern[];
  readonly #situations: Situation[];
  #steps = 0;

  constructor(
    private readonly world: World,
    patterns: TriplePattern[],
  ) {
    const isSituation = ({ predicate, object }: TriplePattern): boolean =>
      isDeepStrictEqual([predicate, object], [{ name: RDF_TYPE }, { name: 'AccessSituation' }]);
    const about = (subject: Node) => (pattern: TriplePattern) =>
      isDeepStrictEqual(pattern.subject, subject);
    const subjects = patterns.filter(isSituation).map(({ subject }) => subject);

    this.#situations = subjects.map((subject) =>
      situationOf(patterns.filter(about(subject)).filter((pattern) => !isSituation(pattern))),
    );

    // An allocated variable that nothing else binds goes through its set.
    const ranges = this.#situations
      .flatMap(({ allocated }) => allocated)
      .flatMap(([set, subject]) =>
        'variable' in subject
          ? { subject, predicate: { name: RDF_TYPE }, object: { name: set } }
          : [],
      );

    this.#facts = [
      ...patterns.filter((pattern) => !subjects.some((subject) => about(subject)(pattern))),
      ...ranges,
    ];
  }

  *solutions(binding: Binding = new Map(), at = 0): Iterable<Binding> {
    const pattern = this.#facts[at];
    if (!pattern) return yield* this.#decided(binding);

    const { subject, predicate, object } = pattern;
    for (const found of this.#triples(
      nameIn(subject, binding),
      nameIn(predicate, binding),
      nameIn(object, binding),
    )) {
      this.#step();

      const extended = bound(
        bound(bound(binding, subject, found[0]), predicate, found[1]),
        object,
        found[2],
      );
      if (extended) yield* this.solutions(extended, at + 1);
    }
  }

  #step(): void {
    if (++this.#steps > MOST_STEPS)
      throw new Invalid(
        `a query looks at no more than ${MOST_STEPS} triples; name more of its elements`,
      );
  }

  *#decided(start: Binding): Iterable<Binding> {
    let binding: Binding | undefined = start;

    for (const { allocated, verdicts } of this.#situations) {
      const allocation = new Map(allocated.map(([set, node]) => [set, nameIn(node, start) ?? '']));
      const isGranted = grantingCondition(this.world, allocation) !== undefined;

      for (const verdict of verdicts) binding = bound(binding, verdict, isGranted);
    }
    if (binding) yield binding;
  }

  *#triples(subject?: string, predicate?: string, object?: string): Iterable<Found> {
    const { world } = this;
    if (predicate === RDF_TYPE) return yield* this.#assignments(subject, object);

    for (const relation of predicate === undefined ? world.namesOf('relation') : [predicate]) {
      const sources =
        subject === undefined
          ? object === undefined
            ? world.membersOf(world.relation(relation)?.source ?? '')
            : world.linked(relation, object, true)
          : [subject];

      for (const from of sources) {
        this.#step();
        for (const to of world.linked(relation, from, false)) yield [from, relation, to];
      }
    }
  }

  *#assignments(element?: string, set?: string): Iterable<Found> {
    const { world } = this;

    if (element === undefined) {
      for (const one of set === undefined ? world.namesOf('set') : [set])
        for (const member of world.membersOf(one)) yield [member, RDF_TYPE, one];
    } else {
      for (const one of set === undefined ? world.setsOf(element) : [set])
        if (world.has(one, element)) yield [element, RDF_TYPE, one];
    }
  }
}

function situationOf(patterns: TriplePattern[]): Situation {
  const situation: Situation = { allocated: [], verdicts: [] };

  for (const { predicate, object } of patterns) {
    if ('variable' in predicate)
      throw new Invalid(
        'each predicate of an access situation must name a set, or be wki:isGranted',
      );
    if (situation.allocated.some(([set]) => set === predicate.name))
      throw new Invalid(`${quote(predicate.name)} is allocated twice`);

    if (VERDICTS.includes(predicate.name)) situation.verdicts.push(object);
    else situation.allocated.push([predicate.name, object]);
  }
  return situation;
}
