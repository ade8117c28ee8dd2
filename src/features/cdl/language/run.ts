import type { Json } from '../../../json.ts';
import type { ModelChange } from '../model/entries.ts';
import type { World } from '../model/world.ts';
import { Editor } from './editor.ts';
import { answerCheck, answerListing } from './questions.ts';
import type { Statement } from './syntax.ts';

const LANGUAGE_VERSION = 'CDL 1';

/** What a script would answer and change. The model is left as it was. */
export function tryScript(
  world: World,
  statements: Statement[],
): { results: Json[]; changes: ModelChange[] } {
  const editor = new Editor(world);

  try {
    return {
      results: statements.map((statement) => run(world, editor, statement)),
      changes: editor.changes,
    };
  } finally {
    editor.undo();
  }
}

function run(world: World, editor: Editor, statement: Statement): Json {
  const before = editor.changes.length;

  switch (statement.verb) {
    case 'create':
      for (const part of statement.parts) editor.create(part);
      return { created: editor.changes.length - before };
    case 'delete':
      for (const part of statement.parts) editor.delete(part);
      return { deleted: editor.changes.length - before };
    case 'check':
      return oneOrAll(statement.parts.map((part) => answerCheck(world, part)));
    case 'list':
      return oneOrAll(statement.parts.map((part) => answerListing(world, part)));
    case 'version':
      return LANGUAGE_VERSION;
  }
}

function oneOrAll(answers: Json[]): Json {
  return answers.length > 1 ? answers : (answers[0] ?? null);
}
