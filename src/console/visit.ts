import type { Request, Response } from 'express';
import type { Directory } from '../directory/directory.ts';
import type { EntityRef } from '../directory/lookup.ts';
import { entityRef } from '../directory/lookup.ts';
import type { Requester } from '../directory/requester.ts';
import type { Form } from '../http/body.ts';
import { queryText } from '../http/input.ts';
import { withQuery } from '../http/query.ts';
import type { JsonObject } from '../json.ts';
import { callerOf, isRecent, signedInOf } from '../login/guards.ts';
import { routeOf } from '../login/next.ts';
import { isAdmin } from '../policy/context.ts';
import { placed } from './names.ts';
import type { ConsoleServices } from './services.ts';

/** One request of a signed-in user. */
export class Visit {
  readonly caller: Requester;
  readonly directory: Directory;
  readonly form: Form;
  /** Below the issuer, with the query. */
  readonly route: string;

  constructor(
    readonly services: ConsoleServices,
    readonly req: Request,
    readonly res: Response,
  ) {
    // A path names a community's entity with a type such as `sensor@<uid>`.
    const [, namespace] = this.param('type').split('@');

    this.caller = {
      ...callerOf(req),
      namespace: (services.hasCommunities && namespace) || undefined,
      isStale: !isRecent(signedInOf(req), services.store),
    };
    this.directory = services.directory;
    this.form = req.body ?? {};
    this.route = routeOf(req, services.site);
  }

  get isAdmin(): boolean {
    return isAdmin(this.caller);
  }

  /** The entity that the path names. */
  get entity(): EntityRef {
    const { namespace } = this.caller;
    const type = namespace ? this.param('type').replace(/@.*/s, '') : this.param('type');

    return placed(entityRef({ type, id: this.param('id') }), namespace);
  }

  param(name: string): string {
    return String(this.req.params[name] ?? '');
  }

  /** From the form, or else from the query. */
  text(name: string): string {
    return this.form[name] ?? queryText(this.req, name) ?? '';
  }

  /** Those of the form's fields that were filled in, without the space that a phone's keyboard adds. */
  filled(...names: string[]): JsonObject {
    return Object.fromEntries(
      names.map((name) => [name, this.text(name).trim()]).filter(([, value]) => value),
    );
  }

  routeWith(changed: Record<string, unknown>, path = this.req.path): string {
    const query = Object.entries({ ...this.req.query, ...changed });
    return withQuery(
      path,
      Object.fromEntries(query.map(([name, value]) => [encodeURIComponent(name), value])),
    );
  }
}
