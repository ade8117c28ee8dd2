import { Invalid } from '../../../errors.ts';
import { isObject, own } from '../../../json.ts';
import type { ElementType, RelationFlag, Test } from '../model/entries.ts';
import { SyntaxError as GrammarError, parse } from './script.generated.ts';

/** With its offset in the script. */
export interface Name {
  text: string;
  at: number;
}

export type NamePair = [Name, Name];

export type Creation =
  | { kind: 'elements'; elements: Name[] }
  | { kind: 'set'; name: Name; elements: Name[] }
  | {
      kind: 'relation';
      name: Name;
      source: Name;
      target: Name;
      flags: RelationFlag[];
      pairs: NamePair[];
    }
  | { kind: 'test'; name: Name; test: Test<Name> }
  | { kind: 'access condition'; name: Name; tests: (Name | Test<Name>)[] }
  | Contents;

export type Contents =
  | { kind: 'assignments'; set: Name; elements: Name[] }
  | { kind: 'links'; relation: Name; pairs: NamePair[] };

export type Deletion = Contents | { kind: 'names'; type: ElementType; names: Name[] };

export type Check =
  | { kind: 'assignments'; elements: Name[]; sets: Name[] }
  | { kind: 'test' | 'access condition'; name: Name; allocation: NamePair[] }
  | { kind: 'access'; allocation: NamePair[] };

export type Listing =
  | { kind: 'links'; elements?: Name[]; relations?: Name[] }
  | { kind: 'sets of'; elements: Name[] }
  | { kind: 'elements'; anonymous: boolean; details: ('sets' | 'type')[]; sets?: Name[] }
  | { kind: 'type'; type: ElementType; anonymous: boolean };

export type Statement =
  | { verb: 'create'; parts: Creation[] }
  | { verb: 'delete'; parts: Deletion[] }
  | { verb: 'check'; parts: Check[] }
  | { verb: 'list'; parts: Listing[] }
  | { verb: 'version' };

/** A fault at a name. `placed` gives it a line and a column. */
export class ScriptFault extends Invalid {
  readonly at: number;

  constructor({ at }: Pick<Name, 'at'>, problem: string) {
    super(problem);
    this.at = at;
  }

  placed(script: string): Invalid {
    const lines = script.slice(0, this.at).split('\n');
    const place = { line: lines.length, column: (lines.at(-1)?.length ?? 0) + 1 };

    return Object.assign(
      new Invalid(`line ${place.line}, column ${place.column}: ${this.message}`),
      { details: place, field: 'script' },
    );
  }
}

export function parseScript(script: string): Statement[] {
  try {
    return parse(script, {});
  } catch (error) {
    if (!(error instanceof GrammarError) || !('location' in error)) throw error;

    const at = Number(own(own(isObject(error.location) ? error.location : {}, 'start'), 'offset'));
    throw new ScriptFault({ at }, error.message.replace(/^E/, 'e').replace(/\.$/, ''));
  }
}
