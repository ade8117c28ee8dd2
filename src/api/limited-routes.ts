// Keeps the token of a limited grant to the routes whose descriptions say that it may call them. A
// new route is closed to such a token until someone has thought about it.

import type { Request, RequestHandler } from 'express';
import { Forbidden } from '../base/errors.ts';
import { isLimitedToList, limitedMessage } from '../directory/access/limited-callers.ts';
import type { Changes } from '../directory/entities/changes.ts';
import type { ApiSection, RouteDescription } from './openapi/operations.ts';

interface KnownRoute {
  route: string;
  method: string;
  path: RegExp;
  limited: NonNullable<RouteDescription['limited']>;
}

/** Adds the check of a limited token's route to `bearer`, the step that finds a request's caller. */
export function withRouteLimits(
  bearer: RequestHandler,
  reference: () => Promise<ApiSection[]>,
  changes: Changes,
): RequestHandler {
  let known: KnownRoute[] | undefined;

  async function requireOpenRoute(req: Request): Promise<void> {
    known ??= (await reference()).flatMap(({ operations }) => operations.map(knownRoute));

    // Express chooses among the routes that fit a request, so each of them must be open.
    const fitting = routesFitting(req, known);
    const closed = fitting.find(
      ({ limited }) =>
        limited === 'closed' || (limited === 'openWithoutList' && isLimitedToList(req.caller)),
    );
    if (closed || fitting.length === 0)
      throw new Forbidden(limitedMessage(`call ${closed?.route ?? 'this route'}`));
  }

  return (req, res, next) =>
    bearer(req, res, (error?: unknown) => {
      if (error || !req.caller.limit) return next(error);

      changes
        .auditingDenial(req.caller, 'request', () => requireOpenRoute(req))
        .then(() => next(), next);
    });
}

function knownRoute({ route, limited }: RouteDescription): KnownRoute {
  const [method = '', template = ''] = route.split(' ');

  // As in Express, neither case nor a last slash matters. A field may be written with slashes.
  const pattern = template
    .replace(/\/$/, '')
    .replaceAll('.', '\\.')
    .replace(/\/\{field\}$/, '(/.*)?')
    .replace(/\{\w+\}/g, '[^/]+');

  return {
    route,
    method,
    path: new RegExp(`^${pattern}/?$`, 'i'),
    limited: limited ?? (method === 'GET' ? 'openWithoutList' : 'closed'),
  };
}

function routesFitting(req: Request, known: KnownRoute[]): KnownRoute[] {
  const requested = req.baseUrl + req.path;
  const methods = [
    req.method === 'HEAD' ? 'GET' : req.method,
    req.method === 'POST' && req.get('X-HTTP-Method-Override')?.toUpperCase(),
  ];

  return known.filter(({ method, path }) => methods.includes(method) && path.test(requested));
}
