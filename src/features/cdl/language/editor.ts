import { withArticle } from '../../../console/names.ts';
import { BUILT_IN_SETS } from '../model/built-ins.ts';
import type {
  ElementType,
  Meaning,
  ModelChange,
  ModelEntry,
  SetExpression,
  Test,
} from '../model/entries.ts';
import type { Model } from '../model/model.ts';
import type { World } from '../model/world.ts';
import { spell } from './spelling.ts';
import type { Creation, Deletion, Name, NamePair } from './syntax.ts';
import { ScriptFault } from './syntax.ts';

// CREATE and DELETE. It changes the model in place, and can take all of that back.

const LONGEST_NAME = 600;
const LONGEST_CHAIN = 32;

export function requireType(world: World, name: Name, type: ElementType): string {
  const actual = world.typeOf(name.text);
  if (actual === type) return name.text;

  throw new ScriptFault(
    name,
    actual
      ? `${spell(name.text)} is ${withArticle(actual)}, and ${withArticle(type)} was expected`
      : `there is no ${type} ${spell(name.text)}`,
  );
}

export class Editor {
  readonly changes: ModelChange[] = [];
  readonly #model: Model;

  constructor(private readonly world: World) {
    this.#model = world.model;
  }

  undo(): void {
    for (const { entry, isAdded } of this.changes.toReversed())
      this.#model.apply({ entry, isAdded: !isAdded });
  }

  create(part: Creation): void {
    switch (part.kind) {
      case 'elements':
        for (const name of part.elements) this.#element(name);
        break;
      case 'assignments':
        this.#assign(part.set, part.elements);
        break;
      case 'set':
        this.#define(part.name, { type: 'set' });
        this.#assign(part.name, part.elements);
        break;
      case 'relation':
        this.#relate(part);
        break;
      case 'links':
        this.#link(part.relation, part.pairs);
        break;
      case 'test':
        this.#define(part.name, { type: 'test', test: this.#test(part.test) });
        break;
      case 'access condition':
        this.#define(part.name, {
          type: part.kind,
          tests: part.tests.map((test) =>
            'text' in test ? requireType(this.world, test, 'test') : this.#test(test),
          ),
        });
    }
  }

  delete(part: Deletion): void {
    if (part.kind === 'names') for (const name of part.names) this.#remove(name, part.type);
    else if (part.kind === 'assignments')
      for (const name of part.elements) this.#unassign(this.#own(part.set, 'set'), name);
    else for (const pair of part.pairs) this.#unlink(this.#own(part.relation, 'relation'), pair);
  }

  #change(entry: ModelEntry, isAdded: boolean): void {
    this.#model.apply({ entry, isAdded });
    this.changes.push({ entry, isAdded });
  }

  #own(name: Name, type: ElementType): string {
    requireType(this.world, name, type);
    if (this.#model.definitions.has(name.text)) return name.text;

    throw new ScriptFault(name, `${name.text} comes from the directory, and is read-only`);
  }

  #define(name: Name, meaning: Meaning): void {
    const { text } = name;
    const taken = this.world.typeOf(text);

    if (taken)
      throw new ScriptFault(name, `${spell(text)} already exists, as ${withArticle(taken)}`);
    if (/^@\w+$/.test(text))
      throw new ScriptFault(name, `there is no ${text}, and such names are the directory's`);
    if (text.length > LONGEST_NAME || /[\p{Cc}\p{Surrogate}]/u.test(text)) {
      throw new ScriptFault(
        name,
        `a name has at most ${LONGEST_NAME} characters, and no control characters`,
      );
    }

    this.#change({ ...meaning, name: text, order: this.#model.lastOrder + 1 }, true);
  }

  #element(name: Name): string {
    if (!this.world.typeOf(name.text)) this.#define(name, { type: 'element' });
    return name.text;
  }

  /** One that the model has, or else the directory. */
  #knownElement(name: Name): string {
    const isKnown =
      this.world.typeOf(name.text) ||
      this.world.setsOf(name.text).length > 0 ||
      this.world.isGuessing;
    if (isKnown) return this.#element(name);

    throw new ScriptFault(name, `there is no element ${spell(name.text)}`);
  }

  #assign(name: Name, elements: Name[]): void {
    const set = this.#own(name, 'set');

    for (const element of elements.map((one) => this.#element(one))) {
      if (!this.world.has(set, element)) this.#change({ type: 'assignment', set, element }, true);
    }
  }

  #relate({ name, flags, pairs, ...ends }: Extract<Creation, { kind: 'relation' }>): void {
    const [source, target] = [
      requireType(this.world, ends.source, 'set'),
      requireType(this.world, ends.target, 'set'),
    ];
    if (flags.includes('REFLEXIVE') && source !== target)
      throw new ScriptFault(name, 'a reflexive relation needs the same set at both ends');

    this.#define(name, { type: 'relation', source, target, flags: [...new Set(flags)].sort() });
    this.#link(name, pairs);
  }

  #link(name: Name, pairs: NamePair[]): void {
    const relation = this.#own(name, 'relation');
    const { source = '', target = '' } = this.world.relation(relation) ?? {};

    const within = (set: string, element: Name): string => {
      if (this.world.has(set, element.text) || this.world.isGuessing) return this.#element(element);
      throw new ScriptFault(
        element,
        `${spell(element.text)} is not in ${spell(set)}, so ${spell(relation)} cannot link it`,
      );
    };

    for (const pair of pairs) {
      const [from, to] = [within(source, pair[0]), within(target, pair[1])];
      if (!this.#model.linked(relation, from, false).has(to))
        this.#change({ type: 'link', relation, from, to }, true);
    }
  }

  #test([first, second]: Test<Name>): Test {
    return [this.#expression(first), this.#expression(second)];
  }

  #expression(written: SetExpression<Name>): SetExpression {
    const past = written.chain[LONGEST_CHAIN];
    if (past) throw new ScriptFault(past, `a chain has at most ${LONGEST_CHAIN} relations`);

    const chain = written.chain.map((name) => requireType(this.world, name, 'relation'));
    if (written.base === 'anonymous')
      return {
        base: written.base,
        elements: written.elements.map((name) => this.#knownElement(name)),
        chain,
      };

    return { base: written.base, set: requireType(this.world, written.set, 'set'), chain };
  }

  #unlink(relation: string, [from, to]: NamePair): void {
    const isStated = (a: Name, b: Name): boolean =>
      this.#model.linked(relation, a.text, false).has(b.text);
    const isSymmetric =
      this.world.relation(relation)?.flags.includes('SYMMETRIC') && from.text !== to.text;

    // Either way round, it is one link of a symmetric relation.
    const ways: NamePair[] = isSymmetric
      ? [
          [from, to],
          [to, from],
        ]
      : [[from, to]];
    const stated = ways.filter(([a, b]) => isStated(a, b));
    if (stated.length === 0)
      throw new ScriptFault(
        from,
        `${spell(relation)} has no link (${spell(from.text)}, ${spell(to.text)})`,
      );

    for (const [a, b] of stated)
      this.#change({ type: 'link', relation, from: a.text, to: b.text }, false);
  }

  #unassign(set: string, name: Name): void {
    if (!this.world.has(set, name.text))
      throw new ScriptFault(name, `${spell(name.text)} is not in ${spell(set)}`);

    this.#refuseIfLinked(name, set);
    this.#change({ type: 'assignment', set, element: name.text }, false);
  }

  /** By the relations on `set`. */
  #refuseIfLinked(name: Name, set: string): void {
    for (const relation of this.#model.usersOf(set)) {
      const { source, target } = this.world.relation(relation) ?? {};
      const [to] = source === set ? this.#model.linked(relation, name.text, false) : [];
      const [from] = target === set ? this.#model.linked(relation, name.text, true) : [];

      const link = to === undefined ? from !== undefined && [from, name.text] : [name.text, to];
      if (link)
        throw new ScriptFault(
          name,
          `${spell(name.text)} is still used by the link (${link.map(spell).join(', ')}) of ${spell(relation)}`,
        );
    }
  }

  /** Its place in sets, its members and its own links go with it. */
  #remove(name: Name, type: ElementType): void {
    const model = this.#model;
    const own = this.#own(name, type === 'element' ? (this.world.typeOf(name.text) ?? type) : type);

    const users = [...model.usersOf(own)]
      .slice(0, 5)
      .map((user) => `the ${this.world.typeOf(user)} ${spell(user)}`);
    if (users.length > 0)
      throw new ScriptFault(name, `${spell(own)} is still used by ${users.join(', ')}`);

    for (const link of [...model.linksOf(own)]) this.#change(link, false);
    for (const set of BUILT_IN_SETS.keys()) this.#refuseIfLinked(name, set);
    for (const set of [...model.setsOf(own)]) this.#unassign(set, name);
    for (const element of [...model.membersOf(own)])
      this.#change({ type: 'assignment', set: own, element }, false);

    const definition = model.definitions.get(own);
    if (definition) this.#change(definition, false);
  }
}
