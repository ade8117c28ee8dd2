import type { Refusal } from '../errors.ts';
import type { Form } from '../http/body.ts';
import { sentence } from '../http/pages.ts';
import type { Block, Link, Page } from './page.ts';

export interface Choice {
  value: string;
  label: string;
  hint?: string;
}

export interface Input {
  name: string;
  label: string;
  control?:
    | 'text'
    | 'password'
    | 'date'
    | 'file'
    | 'textarea'
    | 'select'
    | 'radios'
    | 'checkboxes'
    | 'group'
    | 'hidden';
  /** For checkboxes, the ticked ones, a line each. */
  value?: string;
  hint?: string;
  choices?: Choice[];
  /** The members of a group. */
  inputs?: Input[];
  isRequired?: boolean;
  isLocked?: boolean;
  isCode?: boolean;
  autocomplete?: string;
  /** The dotted names by which a refusal knows it, if that is not its own. */
  blamedAs?: string[];
  error?: string;
}

export interface FormBlock extends Block {
  inputs: Input[];
  button: string;
  tone?: Link['tone'];
  /** Where it is sent, if not to the page's own address. */
  route?: string;
  /** Where "Cancel" leads. */
  back?: string;
  /** A filter is sent with GET, and laid out in a row. */
  isFilter?: boolean;
  hasFailed?: boolean;
  /** A refusal that belongs to no one input. */
  error?: string;
}

export function form(content: Omit<FormBlock, 'view'>): FormBlock {
  return { view: 'form', ...content };
}

/** The page that asks before something is destroyed. */
export function confirmation({
  title,
  ...question
}: Record<'title' | 'text' | 'button' | 'back', string>): Page {
  return { title, blocks: [form({ ...question, inputs: [], tone: 'danger' })] };
}

export function isForm(block: Page['blocks'][number]): block is FormBlock {
  return typeof block === 'object' && block.view === 'form';
}

/** Undefined if the browser did not send it. */
export function sentValue({ name, control, choices = [] }: Input, sent: Form): string | undefined {
  if (control !== 'checkboxes') return sent[name]?.replaceAll('\r\n', '\n');
  return choices.flatMap(({ value }) => (sent[`${name}:${value}`] ? value : [])).join('\n');
}

export function linesOf(text = ''): string[] {
  return text
    .split(/[\r\n]/)
    .map((line) => line.trim())
    .filter(Boolean);
}

/** The form as it was sent, with the refusal beside the input that caused it. */
export function refilled(block: FormBlock, sent: Form, refusal: Refusal): FormBlock {
  const blamed = blamedFor(refusal.field, block.inputs);

  // The page names the entity, and the label names the input.
  const cause = refusal.message.replace(/^\/[\w-]+ "(?:[^"\\]|\\.)*": /, '');
  const error = sentence(
    cause.replace(/^\w+_\w+(?= )/, (name) => (name === blamed?.name ? blamed.label : name)),
  );

  function refill(input: Input): Input {
    // Sending a password back would leave it in the page, for the next person at the browser.
    const isKept = input.control !== 'password' && !input.isLocked;
    return {
      ...input,
      value: isKept ? (sentValue(input, sent) ?? input.value) : input.value,
      inputs: input.inputs?.map(refill),
      error: input === blamed ? error : undefined,
    };
  }
  return {
    ...block,
    inputs: block.inputs.map(refill),
    hasFailed: true,
    error: blamed ? undefined : error,
  };
}

/** The deepest input that holds the field. */
function blamedFor(field: string | undefined, inputs: Input[]): Input | undefined {
  for (const input of inputs.filter(({ control }) => control !== 'hidden')) {
    const holdsIt = (input.blamedAs ?? [input.name]).some((name) =>
      `${field}.`.startsWith(`${name}.`),
    );
    const found = blamedFor(field, input.inputs ?? []) ?? (holdsIt ? input : undefined);
    if (found) return found;
  }
  return undefined;
}
