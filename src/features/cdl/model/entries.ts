// What a model is made of. Each entry is one record in the store.

export type RelationFlag = 'REFLEXIVE' | 'SYMMETRIC' | 'TRANSITIVE';

export type SetExpression<Named = string> = { chain: Named[] } & (
  | { base: 'named' | 'allocated'; set: Named }
  | { base: 'anonymous'; elements: Named[] }
);

/** It holds if its two sets share an element. */
export type Test<Named = string> = [SetExpression<Named>, SetExpression<Named>];

export interface Relation {
  type: 'relation';
  source: string;
  target: string;
  flags: RelationFlag[];
}

export type Meaning =
  | { type: 'element' | 'set' }
  | Relation
  | { type: 'test'; test: Test }
  | { type: 'access condition'; tests: (string | Test)[] };

/** Everything is an element, so all share one space of names. */
export type Definition = Meaning & { name: string; order: number };

export type ElementType = Meaning['type'];

export interface StatedLink {
  type: 'link';
  relation: string;
  from: string;
  to: string;
}

export type ModelEntry =
  Definition | StatedLink | { type: 'assignment'; set: string; element: string };

export interface ModelChange {
  entry: ModelEntry;
  isAdded: boolean;
}

export function keyOfEntry(entry: ModelEntry): string[] {
  if (entry.type === 'link') return ['link', entry.relation, entry.from, entry.to];
  return entry.type === 'assignment'
    ? ['assignment', entry.set, entry.element]
    : ['definition', entry.name];
}

export function testsIn(meaning: Meaning): Test[] {
  if (meaning.type === 'test') return [meaning.test];
  return meaning.type === 'access condition'
    ? meaning.tests.filter((test) => typeof test !== 'string')
    : [];
}

/** The names that an entry needs to exist. */
export function usedBy(entry: ModelEntry): string[] {
  if (entry.type === 'link') return [entry.from, entry.to];
  if (entry.type === 'assignment') return [entry.element];
  if (entry.type === 'relation') return [entry.source, entry.target];

  const inSets = testsIn(entry)
    .flat()
    .flatMap((side) => [
      ...(side.base === 'anonymous' ? side.elements : [side.set]),
      ...side.chain,
    ]);
  return entry.type === 'access condition'
    ? [...inSets, ...entry.tests.filter((test) => typeof test === 'string')]
    : inSets;
}
