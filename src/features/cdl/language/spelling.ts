import type { Definition, SetExpression, Test } from '../model/entries.ts';
import type { Model } from '../model/model.ts';

// A model, written as CDL.

const PLAIN = /^@?[A-Za-z_]\w*$/;
const NAMES_PER_LINE = 8;

export function spell(name: string): string {
  return PLAIN.test(name) ? name : JSON.stringify(name);
}

export function spellBase(expression: SetExpression): string {
  if (expression.base === 'anonymous') return `{${expression.elements.map(spell).join(', ')}}`;
  return expression.base === 'allocated' ? `[${spell(expression.set)}]` : spell(expression.set);
}

export function spellTest(test: Test | string): string {
  if (typeof test === 'string') return spell(test);
  return `(${test.map((side) => [spellBase(side), ...side.chain.map(spell)].join('.')).join(', ')})`;
}

export function spellDefinition(definition: Definition): string {
  const name = spell(definition.name);

  switch (definition.type) {
    case 'relation':
      return [
        `${name} (${spell(definition.source)}, ${spell(definition.target)})`,
        ...definition.flags,
      ].join(' ');
    case 'test':
      return `${name}: ${spellTest(definition.test)}`;
    case 'access condition':
      return `${name}: (${definition.tests.map(spellTest).join(', ')})`;
    default:
      return name;
  }
}

function block(items: string[]): string {
  const lines = Array.from({ length: Math.ceil(items.length / NAMES_PER_LINE) }, (_, line) =>
    items.slice(line * NAMES_PER_LINE, (line + 1) * NAMES_PER_LINE).join(', '),
  );
  return lines.length > 1 ? `{\n  ${lines.join(',\n  ')}\n}` : `{${lines.join('')}}`;
}

/** A script that makes the same model. Whatever is used was made earlier, so that order works. */
export function exportScript(model: Model): string {
  const definitions = model.ordered();
  const plain = definitions.filter(({ type }) => type === 'element').map(({ name }) => name);
  const statements = plain.length > 0 ? [`ELEMENTS ${block(plain.sort().map(spell))}`] : [];

  for (const definition of definitions.filter(({ type }) => type !== 'element')) {
    statements.push(
      `${definition.type.replace(' ', '').toUpperCase()}S ${spellDefinition(definition)}`,
    );
  }

  for (const { name } of definitions) {
    const members = [...model.membersOf(name)].sort().map(spell);
    if (members.length > 0) statements.push(`SETASSIGNMENTS ${spell(name)}: ${block(members)}`);
  }

  for (const { name } of definitions) {
    const pairs = [...model.linksOf(name)].map(({ from, to }) => `(${spell(from)}, ${spell(to)})`);
    if (pairs.length > 0) statements.push(`LINKS ${spell(name)}: ${block(pairs.sort())}`);
  }

  return statements.map((statement) => `CREATE ${statement};\n`).join('');
}
