// A page as data. The views escape all of it, so no page builds markup from users' text.

import type { Slice } from './paging.ts';

export type Tone = 'good' | 'warning' | 'danger';

export interface Link {
  label: string;
  /** Below the issuer. */
  route: string;
  tone?: 'primary' | 'danger';
  /** For a label that several links share, such as "Remove". */
  fullLabel?: string;
  /** With this, it is a button that sends these fields. */
  post?: Record<string, string>;
}

export interface Text {
  text: string;
  route?: string;
  /** A second, quieter line. */
  note?: string;
  look?: 'code' | 'muted' | 'chip' | Tone;
}

export type Content = string | Text | { time: number } | { button: Link } | undefined | Content[];

/** A part of a page, drawn by the file of that name in views/console/blocks. */
export interface Block {
  view: string;
  title?: string;
  text?: string;
  buttons?: Link[];
  /** The page's script fetches it again every few seconds. For tables and facts. */
  isLive?: boolean;
}

export interface Page {
  title: string;
  intro?: string;
  badges?: Content;
  /** The route of its menu entry, if its own route does not start with that. */
  section?: string;
  trail?: Link[];
  tabs?: Link[];
  buttons?: Link[];
  blocks: (Block | false | undefined)[];
}

type Heading = Omit<Block, 'view'>;

export interface Table<Row> extends Heading {
  columns: string[];
  rows: Slice<Row>;
  cells(row: Row): Content[];
  /** What to say in place of no rows. */
  empty: string;
  /** The label of a search box, which sends `q`. */
  search?: string;
}

export function table<Row>(content: Table<Row>): Block {
  return { view: 'table', ...content };
}

interface Fact {
  label: string;
  value: Content;
  /** Shown as code, with a button that copies it. */
  isCopyable?: boolean;
}

export function facts(
  content: Heading & { facts: (Fact | false | undefined)[]; tone?: Tone },
): Block {
  return { view: 'facts', ...content };
}

export function copyable(label: string, value: string): Fact {
  return { label, value, isCopyable: true };
}

export interface Task {
  title: string;
  text: string;
  buttons: (Link | false | undefined)[];
  isDone?: boolean;
}

/** Things that can be done, each with its reason. With none, there is no block. */
export function tasks(title: string, all: (Task | false | undefined)[]): Block | undefined {
  const block = { view: 'tasks', title, tasks: all.filter(Boolean) };
  return block.tasks.length > 0 ? block : undefined;
}

export function note(text: string, tone?: Tone): Block {
  const block = { view: 'note', message: text, tone };
  return block;
}
