// How one value is shown in a form, and read back from it.

import { isDeepStrictEqual } from 'node:util';
import { Invalid } from '../../errors.ts';
import type { Json, JsonObject } from '../../json.ts';
import { assertStorable, own, parseJson, quote } from '../../json.ts';
import type { Input } from '../forms.ts';
import { linesOf } from '../forms.ts';

export interface Control extends Pick<Input, 'control' | 'choices' | 'isCode' | 'hint'> {
  text: string;
  /** Undefined removes the attribute. */
  parse(typed: string): Json | undefined;
}

/** The plainest control that can give the value back as it is. Failing all others, that is JSON. */
export function controlFor(schema: JsonObject, value: Json | undefined): Control {
  const type = schema.type ?? typeof value;
  const options = Array.isArray(schema.enum)
    ? schema.enum
    : type === 'boolean'
      ? [true, false]
      : undefined;
  const fits = (kind: string): boolean => value === undefined || typeof value === kind;

  if (options) return oneOf(options, value);
  if (type === 'string' && fits('string')) return text(String(value ?? ''));
  if ((type === 'number' || type === 'integer') && fits('number'))
    return { text: String(value ?? ''), parse: numberIn };

  const items = value ?? [];
  const isTextList =
    type === 'array' && own(schema.items, 'type') === 'string' && Array.isArray(items);
  if (isTextList && items.every((item) => typeof item === 'string' && linesOf(item)[0] === item)) {
    return textList(items.map(String), own(schema.items, 'enum'));
  }

  return {
    control: 'textarea',
    isCode: true,
    hint: 'As JSON.',
    text: JSON.stringify(value, null, 2) ?? '',
    parse: jsonIn,
  };
}

function text(value: string): Control {
  return {
    control: /[\r\n]/.test(value) ? 'textarea' : 'text',
    text: value,
    parse: (typed) => typed || undefined,
  };
}

function oneOf(options: Json[], value: Json | undefined): Control {
  const labelOf = (option: Json): string => {
    if (typeof option === 'boolean') return option ? 'Yes' : 'No';
    return typeof option === 'string' ? option : JSON.stringify(option);
  };
  const all =
    value === undefined || options.some((option) => isDeepStrictEqual(option, value))
      ? options
      : [...options, value];
  const choices = all.map((option) => ({ value: JSON.stringify(option), label: labelOf(option) }));

  return {
    control: 'select',
    choices: [{ value: '', label: 'Not set' }, ...choices],
    text: JSON.stringify(value) ?? '',
    parse: jsonIn,
  };
}

function textList(items: string[], options: Json | undefined): Control {
  if (!Array.isArray(options)) {
    const parse = (typed: string): Json | undefined => (typed.trim() ? linesOf(typed) : undefined);
    return { control: 'textarea', hint: 'One to a line.', text: items.join('\n'), parse };
  }

  const all = [...new Set([...options.map(String), ...items])];
  const choices = all.map((value) => ({ value, label: value }));
  return {
    control: 'checkboxes',
    choices,
    text: all.filter((value) => items.includes(value)).join('\n'),
    parse: linesOf,
  };
}

function numberIn(typed: string): number | undefined {
  if (!typed.trim()) return undefined;
  if (!/^[+-]?(\d+\.?\d*|\.\d+)(e[+-]?\d+)?$/i.test(typed.trim()))
    throw new Invalid(`${quote(typed)} is not a number such as 21.5`);
  return Number(typed);
}

export function jsonIn(typed: string): Json | undefined {
  if (!typed.trim()) return undefined;

  const value = parseJson(typed, 'this');
  assertStorable(value);
  return value;
}
