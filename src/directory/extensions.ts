import type { Json, JsonObject } from '../json.ts';
import type { Need } from '../policy/compile.ts';
import type { Answer, Caller, Target } from '../policy/context.ts';
import type { Reader } from '../store/store.ts';
import type { Work } from './changes.ts';
import type { Governed } from './facts.ts';
import type { Lookup } from './lookup.ts';
import type { Parts } from './parts.ts';
import type { PlacedFinding } from './policy-check.ts';
import type { Keyring } from './secrets/keyring.ts';

// Where a feature takes part in the directory's own work. These run even while the feature is off,
// so that what it has stored never goes stale.

/** Keys to find an entity by, made from its attributes with the secret ones in the clear. */
export type Tagger = (keyring: Keyring, type: string, attributes: JsonObject) => string[];

/** A decision that is about to be made. */
export interface Situation {
  parts: Parts;
  lookup: Lookup;
  caller: Caller;
  entity: Governed;
}

/** Answers one kind of a lock's facts. */
export interface FactSource {
  /** The uid of what the arguments name, to which a stored policy is tied. */
  find?(lookup: Lookup, args: readonly Json[]): Promise<string | undefined>;
  /** Null if what it names does not exist. */
  answer(situation: Situation, args: readonly Json[], need: Need): Promise<Answer | null>;
}

export interface Extension {
  tagger?: Tagger;
  facts?: Record<string, FactSource>;
  /** Whether a user belongs to the community that a namespace stands for. */
  isMember?(reader: Reader, namespace: string, user: string): Promise<boolean>;
  /** Runs in the transaction that deletes an entity or a group, before what a user owned is passed on. */
  onRemoval?(work: Work, removed: Target): Promise<void>;
  lint?(parts: Parts, lookup: Lookup): AsyncIterable<PlacedFinding>;
}

export async function belongsTo(
  { extensions }: Pick<Parts, 'extensions'>,
  reader: Reader,
  namespace: string,
  user: string,
): Promise<boolean> {
  for (const { isMember } of extensions) if (await isMember?.(reader, namespace, user)) return true;
  return false;
}

export function factSource(
  { extensions }: Pick<Parts, 'extensions'>,
  name: string,
): FactSource | undefined {
  return extensions.find(({ facts }) => facts?.[name])?.facts?.[name];
}
