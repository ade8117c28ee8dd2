import { randomUUID } from 'node:crypto';
import type { Administrator } from '../../directory/administration.ts';
import { asAdmin, OPERATOR } from '../../directory/administration.ts';
import { audit, auditingDenial } from '../../directory/changes.ts';
import { Lookup } from '../../directory/lookup.ts';
import type { Parts } from '../../directory/parts.ts';
import type { Scope } from '../../directory/scopes.ts';
import { requireScope } from '../../directory/scopes.ts';
import { Forbidden, Invalid } from '../../errors.ts';
import type { Json } from '../../json.ts';
import { isObject, quote } from '../../json.ts';
import { isAdmin } from '../../policy/context.ts';
import { allocationOf } from './language/questions.ts';
import { tryScript } from './language/run.ts';
import type { NamePair, Statement } from './language/syntax.ts';
import { parseScript, ScriptFault } from './language/syntax.ts';
import type { Because } from './model/decide.ts';
import { explainAccess } from './model/decide.ts';
import { Models, saveModelChanges, versionIn } from './model/models.ts';
import { World } from './model/world.ts';

/** A domain's model, for its admins and for the operator. */
export class Relationships {
  readonly #models: Models;

  constructor(private readonly parts: Parts) {
    this.#models = parts.shared.get(Models, parts);
  }

  /** It applies wholly or not at all. There is a result for each statement. */
  async run(who: Administrator, script: string): Promise<Json[]> {
    const lookup = await this.#lookupFor(who, 'manage');

    try {
      const statements = parseScript(script);
      return await this.parts.store.exclusively(`cdl ${lookup.domain}`, () =>
        this.#apply(who, lookup, statements),
      );
    } catch (error) {
      throw error instanceof ScriptFault ? error.placed(script) : error;
    }
  }

  /** For work that only reads, and that may be run more than once. */
  async read<R>(who: Administrator, work: (world: World) => R): Promise<R> {
    const world = await this.#models.worldFor(await this.#lookupFor(who, 'entities:read'));
    return world.settled(() => work(world));
  }

  check(
    who: Administrator,
    given: Json | undefined,
  ): Promise<{ granted: boolean; because: Because | null }> {
    return this.read(who, (world) => {
      if (!isObject(given))
        throw new Invalid('the body needs "allocation", such as {"User": "M1"}');

      const pairs = Object.entries(given).map(([set, element]): NamePair => {
        if (typeof element !== 'string')
          throw new Invalid(`the element of ${quote(set)} must be text`);
        return [
          { text: set, at: 0 },
          { text: element, at: 0 },
        ];
      });

      const because = explainAccess(world, allocationOf(world, pairs)) ?? null;
      return { granted: because !== null, because };
    });
  }

  // Deleting a user changes the model too, and does not wait its turn. The script is then tried again.
  async #apply(who: Administrator, lookup: Lookup, statements: Statement[]): Promise<Json[]> {
    for (;;) {
      const loaded = await this.#models.current(lookup.domain);
      const { version: before } = loaded;

      const world = new World(loaded.model, lookup);
      const { results, changes } = await world.settled(() => tryScript(world, statements));
      if (changes.length === 0) return results;

      const version = randomUUID();
      loaded.next = { version, changes };

      const isSaved = await asAdmin(this.parts, who, 'cdl.change', async (work) => {
        if ((await versionIn(work.tx, lookup.domain)) !== before) return false;
        if (!(await world.isStillTrue(work.lookup))) return false;

        await saveModelChanges(work.tx, lookup.domain, changes, version);
        await audit(work, { event: 'cdl.change', detail: `${changes.length} changes` });
        return true;
      });
      if (isSaved) return results;
    }
  }

  async #lookupFor(who: Administrator, scope: Scope): Promise<Lookup> {
    const { parts } = this;
    if (who === OPERATOR) return new Lookup(parts, parts.store, parts.operatorDomain);

    await auditingDenial(parts, who, 'cdl', async () => {
      if (!who.scopes.includes('manage')) requireScope(who, scope);
      if (!isAdmin(who)) throw new Forbidden('only an admin reads or changes the model');
    });
    return new Lookup(parts, parts.store, who.domain);
  }
}
